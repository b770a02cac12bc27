defaults: [synthetic, _self_]

_target_: motiontex.flow.data.UCF101
root: data/UCF-101
splits: data/ucfTrainTestlist
split: 1
cache: data/labels
pairs_per_clip: 16
tolerance: 6.0  # grey levels left after warping by a label, above which it is rejected
synthetic_share: 0.5
labelling_workers: null  # one a core
labeller: ${labeller}
