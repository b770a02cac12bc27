# @package _global_
# The baseline of the ablations. Our start, preconditioner and pixel losses know the exemplar's
# look and motion, so they are off: whatever appears is the work of the two streams.
ablation: both_streams
preset:
  start: noise
  precondition: false
weights:
  colour: 0.0
  gamut: 0.0
  flicker: 0.0
  swell: 0.0
