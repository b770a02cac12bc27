_target_: motiontex.reporting.weights_and_biases.WeightsAndBiases
kind: wandb
project: motiontex
entity: null
group: null
offline: false
