_target_: motiontex.flow.labellers.Raft
weights: null  # torchvision's download
iterations: 12
