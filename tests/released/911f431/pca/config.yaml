format_version: 1
target: clip
data_dir: data
clip:
  start: 0
  frames: null
  stride: 1
  crop: null
size: null
canvas: null
frames: 8
loop: true
tile: false
appearance: null
mask: null
vgg: null
msoe: null
loss: {}
ablation: null
seed: 0
out: pca
png: true
resume: null
overwrite: false
checkpoint_seconds: 25
method:
  _target_: motiontex.synthesis.pca.method.PCA
  name: pca
  energy: 0.95
  usual:
    frames: null
    clip_frames: null
    max_size: null
layers:
  appearance: null
  dynamics: concat
preset:
  evaluations:
  - 30
  - 50
  - 64
  - 36
  history: 8
  precision: auto
  start: spectral
  precondition: true
  clamp: true
  scale_free: true
  padding: reflect
  upsample: false
  energy: 0.95
weights:
  appearance: 1.0
  dynamics: 2.0
  colour: 0.3
  gamut: 20.0
  flicker: 0.1
  swell: 0.001
  layout: 0.2
trainer:
  accelerator: auto
  devices: 1
  strategy: auto
  num_nodes: 1
  max_steps: -1
logger:
  kind: csv
command: motiontex-synthesize target=clip method=pca frames=8
  loop=true png=true
