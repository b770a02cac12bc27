defaults: [default, _self_]

dynamics: flow
