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
frames: 4
loop: true
tile: false
appearance: null
mask: null
vgg: null
msoe: null
loss:
  appearance:
    _target_: motiontex.statistics.appearance.AppearanceLoss
    layers:
    - conv1_1
    - conv2_1
    - conv3_1
    - conv4_1
    weight: 1.0
  dynamics:
    _target_: motiontex.statistics.dynamics.DynamicsLoss
    layer: concat
    weight: 2.0
  colour:
    _target_: motiontex.statistics.pixels.ColourLoss
    weight: 0.3
  gamut:
    _target_: motiontex.statistics.pixels.GamutLoss
    weight: 20.0
  flicker:
    _target_: motiontex.statistics.pixels.FlickerLoss
    weight: 0.1
  swell:
    _target_: motiontex.statistics.pixels.SwellLoss
    weight: 0.001
  layout:
    _target_: motiontex.statistics.pixels.LayoutLoss
    weight: 0.2
ablation: null
seed: 0
out: twostream
png: true
resume: null
overwrite: false
checkpoint_seconds: 0
method:
  _target_: motiontex.synthesis.twostream.TwoStream
  name: twostream
  chunk: 2
  usual:
    frames: 12
    clip_frames: 12
    max_size: 256
    layers:
    - conv1_1
    - conv2_1
    - conv3_1
    - conv4_1
    paper_layers:
    - conv1_1
    - pool1
    - pool2
    - pool3
    - pool4
    paper_evaluations: 6000
layers:
  appearance:
  - conv1_1
  - conv2_1
  - conv3_1
  - conv4_1
  dynamics: concat
preset:
  evaluations:
  - 4
  history: 2
  precision: float32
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
command: motiontex-synthesize target=clip checkpoint_seconds=0
  preset.precision=float32 preset.history=2 'preset.evaluations=[4]' frames=4 method.chunk=2
  loop=true
