app_name: motiontex-synthesize
template: |
  Make new video of the stuff in a short clip.

    motiontex-synthesize target=fire
    motiontex-synthesize target=my_clip.mp4 frames=48 loop=true

    target=      a video, a folder of frames, an image, or fire, water, smoke
    method=      twostream (default), funke, pca
    preset=      draft, standard (default), best, paper
    size=256     the exemplar's short side          frames=12    length of the result
    canvas=[H,W] size of the result                 seed=0
    loop=true    no seam in time                    tile=true    no seam in space
    appearance=  take the look from this file       mask=        animate only this region of it
    clip.start=  clip.frames=  clip.stride=  clip.crop=[top,left,height,width]
    out=DIR      overwrite=true      resume=DIR     logger=csv|wandb
    trainer=     auto (default), cpu, gpu, mps, ddp, ddp_cpu

  -m sweeps over a,b lists; --cfg job prints every setting. The manual is in docs/.
