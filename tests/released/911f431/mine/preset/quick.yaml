# @package _global_
preset:
  evaluations: [3]  # at each scale, coarse to fine
  history: 8
  precision: auto
  start: spectral
  precondition: true
  clamp: true
  scale_free: true
  padding: reflect
  upsample: false
  energy: 0.5  # method=pca

weights:
  appearance: 1.0
  dynamics: 2.0
  colour: 0.3
  gamut: 20.0
  flicker: 0.1
  layout: 0.2
