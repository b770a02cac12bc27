# @package _global_
# The base of an experiment for another model: it takes away all that belongs to MSOE.
defaults:
  - override /model: null
  - override /data: null
  - override /labeller: null
  - override /export: null
  - override /callbacks: null

objective: null
