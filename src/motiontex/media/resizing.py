"""Videos at other sizes."""

import cv2
import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor


def resize(video: Tensor, shape: tuple[int, int], wrap: bool = False) -> Tensor:
    """With `wrap`, the video is one tile of a mosaic, and stays seamless."""
    if not len(video):
        return video.new_empty(0, video.shape[1], *shape)
    if video.shape[2:] == shape:
        return video
    if wrap:
        height, width = shape
        mosaics = (resize(frame.repeat(1, 1, 3, 3), (3 * height, 3 * width)) for frame in video)
        return torch.cat([mosaic[..., height:-height, width:-width].clone() for mosaic in mosaics])
    return F.interpolate(video, shape, mode="bicubic", antialias=True)


def sketch_of(frame: np.ndarray) -> np.ndarray:
    """A frame (H, W, C) at a few of its pixels: enough to tell how it changes, and quick."""
    spacing = max(1, min(frame.shape[:2]) // 128)
    size = frame.shape[1] // spacing, frame.shape[0] // spacing
    return cv2.resize(frame, size, interpolation=cv2.INTER_NEAREST)


def finer_than(video: Tensor, shape: tuple[int, int], wrap: bool = False) -> Tensor:
    """The detail that a picture of `shape` cannot hold."""
    return video - resize(resize(video, shape, wrap), (video.shape[2], video.shape[3]), wrap)
