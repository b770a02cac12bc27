# @package _global_
# The recipe of the shipped weights.
defaults:
  - override /data: ucf101

trainer:
  max_steps: 36000
