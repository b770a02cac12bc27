# @package _global_
# The random suffix keeps apart jobs that start in the same second.
hydra:
  output_subdir: null
  job:
    chdir: false
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_${suffix:}
  sweep:
    dir: multirun/${now:%Y-%m-%d_%H-%M-%S}_${suffix:}
    subdir: ${hydra.job.num}
