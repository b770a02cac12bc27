_target_: lightning.pytorch.loggers.TensorBoardLogger
kind: tensorboard
name: logs/tensorboard
version: ""  # a resumed run goes on in the same curves
default_hp_metric: false
