# @package _global_
defaults: [both_streams, _self_]

ablation: dynamics_only
weights:
  appearance: 0.0
