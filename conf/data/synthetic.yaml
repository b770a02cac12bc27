_target_: motiontex.flow.data.SyntheticMotion
batch_size: 14
turns: 4
validation_pairs: 128
workers: 0
seed: ${seed}
augmentation:
  _target_: motiontex.flow.augmentation.Augmentation
  size: 160
  min_zoom: 0.8
  max_zoom: 1.6
  max_shift: 20.0
  max_noise: 0.02
