format_version: 1
model:
  learning_rate: 0.0025
  grid: 6
  spacing: 7
validate_every: 6
checkpoint_seconds: 25
seed: 0
out: training
resume: null
overwrite: false
data:
  _target_: motiontex.flow.data.UCF101
  batch_size: 4
  turns: 4
  validation_pairs: 128
  workers: 0
  seed: 0
  augmentation:
    _target_: motiontex.flow.augmentation.Augmentation
    size: 48
    min_zoom: 0.8
    max_zoom: 1.6
    max_shift: 20.0
    max_noise: 0.02
  root: ucf
  splits: ucf
  split: 1
  cache: labels
  pairs_per_clip: 2
  tolerance: 6.0
  synthetic_share: 0.5
  labelling_workers: null
  labeller:
    _target_: motiontex.flow.labellers.EpicFlow
    match_spacing: 3
    round_trip_tolerance: 0.5
    neighbours: 32
    refinement_warps: 3
labeller:
  _target_: motiontex.flow.labellers.EpicFlow
  match_spacing: 3
  round_trip_tolerance: 0.5
  neighbours: 32
  refinement_warps: 3
trainer:
  accelerator: auto
  devices: 1
  strategy: auto
  num_nodes: 1
  max_steps: 6
logger:
  kind: csv
command: motiontex-train experiment=msoe_ucf101 data.root=ucf
  data.splits=ucf data.cache=labels data.pairs_per_clip=2
  data.augmentation.size=48 model.grid=6 data.batch_size=4 trainer.max_steps=6 validate_every=6
