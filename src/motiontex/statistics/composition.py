"""Where a clip is light and dark, near and far: all of its layout that a texture keeps."""

import torch.nn.functional as F
from torch import Tensor

CELLS = 4
CORRECTIONS = 4


def composition_of(video: Tensor, shape: tuple[int, int] | None = None) -> Tensor:
    """A smooth picture with the video's mean colour in each of 4 × 4 cells: (3, H, W).

    On another `shape` it is stretched, so that the top stays at the top.
    """
    shape = shape or (video.shape[2], video.shape[3])
    means = F.adaptive_avg_pool2d(video.mean(0, keepdim=True), CELLS)
    picture = means.new_zeros(1, video.shape[1], *shape)
    # Enlarging blurs each cell into the next, so what is then missing is added again.
    for _ in range(CORRECTIONS):
        missing = means - F.adaptive_avg_pool2d(picture, CELLS)
        picture += F.interpolate(missing, shape, mode="bicubic")
    return picture[0]
