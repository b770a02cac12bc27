# @package _global_
method:
  _target_: motiontex.methods.pca.method.PCA
  name: pca
  energy: ${preset.energy}
  usual:  # null: the exemplar's own
    frames: null
    clip_frames: null
    max_size: null
