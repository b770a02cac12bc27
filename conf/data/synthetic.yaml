_target_: motiontex.flow.data.SyntheticMotion
batch_size: 14
turns: 4  # steps that a batch serves, a quarter turn further each time
validation_pairs: 128
workers: 0  # data-loading processes; the batches do not depend on it
seed: ${seed}
augmentation:
  _target_: motiontex.flow.augmentation.Augmentation
  size: 160
  min_zoom: 0.8
  max_zoom: 1.6
  max_shift: 20.0  # pixels of added motion
  max_noise: 0.02
