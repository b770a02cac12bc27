# @package _global_
defaults: [standard, _self_]

preset:
  evaluations: [100, 150, 200, 200]
  energy: 0.99
