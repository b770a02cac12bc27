# @package _global_
# pip install ".[submitit]"; then: synthesize.py -m +sweep=slurm target=fire,water
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    timeout_min: 120
    cpus_per_task: 4
    gpus_per_node: 1
    mem_gb: 16
