# @package _global_
defaults: [standard, _self_]

preset:
  evaluations: [60, 120, 120, 130]
  energy: 0.99
