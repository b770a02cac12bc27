# @package _global_
method:
  _target_: motiontex.methods.twostream.TwoStream
  name: twostream
  chunk: 12  # frames optimised at once
  usual:  # what applies where an option is left open
    frames: 12
    clip_frames: 12
    max_size: 256
    start: patches
    layers: [conv1_1, conv2_1, conv3_1, conv4_1]
    paper_layers: [conv1_1, pool1, pool2, pool3, pool4]
    paper_evaluations: 6000

loss:
  appearance:
    _target_: motiontex.statistics.appearance.AppearanceLoss
    layers: ${layers.appearance}
    weight: ${weights.appearance}
  dynamics:
    _target_: motiontex.statistics.dynamics.DynamicsLoss
    layer: ${layers.dynamics}
    weight: ${weights.dynamics}
  colour:
    _target_: motiontex.statistics.pixels.ColourLoss
    weight: ${weights.colour}
  gamut:
    _target_: motiontex.statistics.pixels.GamutLoss
    weight: ${weights.gamut}
  flicker:
    _target_: motiontex.statistics.pixels.FlickerLoss
    weight: ${weights.flicker}
  swell:
    _target_: motiontex.statistics.pixels.SwellLoss
    weight: ${oc.select:weights.swell,0.0}  # a user's own preset may not name it
  layout:
    _target_: motiontex.statistics.pixels.LayoutLoss
    weight: ${weights.layout}
