app_name: motiontex-train
template: |
  Train the MSOE flow network. The run leaves msoe.safetensors in its folder.

    motiontex-train experiment=msoe_ucf101 data.root=UCF-101 data.splits=ucfTrainTestlist
    motiontex-train experiment=msoe_synthetic      (needs no data)

    data.pairs_per_clip=16   labeller=epicflow|flo|raft   trainer.max_steps=N
    trainer=auto|cpu|gpu|mps|ddp|ddp_cpu   logger=csv|wandb   seed=0
    out=DIR   overwrite=true   resume=DIR

  --cfg job prints every setting. The manual is docs/training.md.
