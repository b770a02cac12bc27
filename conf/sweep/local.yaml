# @package _global_
# The same engine as slurm.yaml, with every job a process on this machine, all at once.
defaults:
  - override /hydra/launcher: submitit_local

hydra:
  launcher:
    timeout_min: 1440
