app_name: motiontex-synthesize
template: |
  Make new video of the stuff in a short clip.

    motiontex-synthesize target=fire
    motiontex-synthesize target=my_clip.mp4 frames=48 loop=true

  Choices:
  ${groups_help:method,preset,layers,ablation,trainer,logger,callbacks}

  Keys, for the method chosen (try method=pca --help):
  ${options_help:}

  -m sweeps over a,b lists; --cfg job prints every setting. The manual is in docs/.
