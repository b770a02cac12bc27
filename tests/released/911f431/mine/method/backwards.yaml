# @package _global_
method:
  _target_: earlier.Backwards
  name: backwards
  energy: ${preset.energy}
  usual:  # null: the exemplar's own
    frames: null
    clip_frames: null
    max_size: null
