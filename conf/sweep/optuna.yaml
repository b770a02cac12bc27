# @package _global_
# pip install ".[optuna]"; then: synthesize.py -m +sweep=optuna target=fire preset=draft
defaults:
  - override /hydra/sweeper: optuna

hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    n_trials: 20
    n_jobs: 1
    max_failure_rate: 1.0  # a failed trial does not end the search
    sampler:
      seed: 0
    params:
      weights.dynamics: tag(log, interval(0.1, 10))
      weights.colour: tag(log, interval(0.1, 10))
