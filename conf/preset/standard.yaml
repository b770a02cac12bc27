# @package _global_
preset:
  name: standard
  evaluations: [30, 50, 64, 36]  # at each scale, coarse to fine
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
  dynamics: 2.0
  colour: 0.3
  gamut: 20.0
  flicker: 0.1
  swell: 0.001
  layout: 0.2
