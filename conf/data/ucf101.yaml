defaults: [synthetic, _self_]

_target_: motiontex.flow.data.UCF101
root: data/UCF-101
splits: data/ucfTrainTestlist
split: 1
cache: data/labels
pairs_per_clip: 16
tolerance: 6.0
synthetic_share: 0.5
labelling_workers: null
shards: 1
shard: 0
labeller: ${labeller}
