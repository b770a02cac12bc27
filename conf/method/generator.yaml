# @package _global_
defaults:
  - /generator/losses@_global_
  - _self_

method:
  _target_: motiontex.methods.generator.method.Generator
  name: generator
  speed: 1.0
  drift: [0.0, 0.0]  # [dy, dx], in pixels a frame
  steps: ${by_preset:600,3600,14400}
  learning_rate: 0.003
  usual:  # what applies where an option is left open
    frames: 120
    clip_frames: 12
    max_size: 256
    layers: [conv1_1, conv2_1, conv3_1, conv4_1]
    paper_layers: [conv1_1, pool1, pool2, pool3, pool4]
    paper_evaluations: 6000
