# @package _global_
method:
  _target_: earlier.Singly
  name: singly
  window: 40
  usual:
    frames: 12
    clip_frames: 12
    max_size: 256
    layers: [conv1_1, conv2_1, conv3_1, conv4_1]
    paper_layers: [conv1_1, conv2_1, conv3_1, conv4_1, conv5_1]
    paper_evaluations: 500

loss:
  spacetime:
    _target_: motiontex.statistics.appearance.SpaceTimeLoss
    layers: ${layers.appearance}
    window: 2
    weight: ${weights.appearance}
  colour:
    _target_: motiontex.statistics.pixels.ColourLoss
    weight: ${weights.colour}
  gamut:
    _target_: motiontex.statistics.pixels.GamutLoss
    weight: ${weights.gamut}
  flicker:
    _target_: motiontex.statistics.pixels.FlickerLoss
    weight: ${weights.flicker}
