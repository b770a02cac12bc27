# @package _global_
defaults: [both_streams, _self_]

ablation: flow_decode
layers:
  dynamics: flow
