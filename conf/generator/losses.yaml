# @package _global_
# What method=generator and experiment=generator learn from.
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
  weave:
    _target_: motiontex.statistics.pixels.WeaveLoss
    weight: 0.02
