# Arguments of lightning.Trainer.
accelerator: auto
devices: 1
strategy: auto
num_nodes: 1
max_steps: -1  # train.py only
