# @package _global_
preset:
  evaluations: [30, 50, 44, 31]  # at each scale, coarse to fine
  history: 8
  precision: auto
  start: spectral
  precondition: true
  clamp: true
  scale_free: true
  padding: reflect
  upsample: false
  energy: 0.95  # method=pca

weights:
  appearance: 1.0
  dynamics: 1.0
  colour: 1.0
  gamut: 20.0
  flicker: 0.1
  layout: 0.2
