app_name: motiontex-train
template: |
  Train a network. The run leaves its weights in its folder.

    motiontex-train experiment=msoe_ucf101 data.root=UCF-101 data.splits=ucfTrainTestlist
    motiontex-train experiment=msoe_synthetic      (needs no data)
    motiontex-train experiment=generator target=fire

  Choices:
  ${groups_help:experiment,labeller,trainer,logger,callbacks}

  Keys, for the experiment chosen:
  ${options_help:}

  --cfg job prints every setting. The manual is docs/training.md.
