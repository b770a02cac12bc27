# @package _global_
defaults: [standard, _self_]

preset:
  evaluations: [80, 160, 180, 170]
  energy: 0.99
