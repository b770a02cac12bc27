# @package _global_
defaults: [standard, _self_]

preset:
  evaluations: [20, 20, 12, 4]
  energy: 0.92
