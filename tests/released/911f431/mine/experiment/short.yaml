# @package _global_
defaults:
  - override /data: synthetic

trainer:
  max_steps: 2
