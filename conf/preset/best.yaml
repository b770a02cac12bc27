# @package _global_
defaults: [standard, _self_]

preset:
  evaluations: [60, 100, 100, 80]
  energy: 0.99
