"""Videos at other sizes."""

import torch.nn.functional as F
from torch import Tensor


def resize(video: Tensor, shape: tuple[int, int]) -> Tensor:
    if not len(video):
        return video.new_empty(0, video.shape[1], *shape)
    if video.shape[2:] == shape:
        return video
    return F.interpolate(video, shape, mode="bicubic", antialias=True)


def finer_than(video: Tensor, shape: tuple[int, int]) -> Tensor:
    """The detail that a picture of `shape` cannot hold."""
    return video - resize(resize(video, shape), (video.shape[2], video.shape[3]))
