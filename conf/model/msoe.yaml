_target_: motiontex.flow.module.FlowModule
learning_rate: 0.0025
grid: 7
spacing: 7
seed: ${seed}
