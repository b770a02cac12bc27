pictures:
  _target_: motiontex.reporting.training.FlowPictures
