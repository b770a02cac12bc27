defaults:
  - _self_
  - data: ucf101
  - labeller: epicflow
  - trainer: auto
  - logger: csv
  - experiment: msoe_ucf101
  - folders
  - override hydra/help: train
  - override hydra/job_logging: none

model:
  learning_rate: 0.0025
  grid: 7  # the loss is taken on grid x grid pixels of each pair,
  spacing: 7  # this far apart

validate_every: 1000
checkpoint_seconds: 25
seed: 0
out: null
resume: null
overwrite: false
