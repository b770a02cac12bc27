# @package _global_
defaults: [both_streams, _self_]

ablation: appearance_only
weights:
  dynamics: 0.0
