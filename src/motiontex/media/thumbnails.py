"""Quick changes of size for single pictures, (H, W) or (H, W, C) arrays."""

from collections.abc import Sequence

import cv2
import numpy as np


def fitted(shape: Sequence[int], pixels: int) -> tuple[int, int]:
    """The same proportions, reduced to about that many pixels if there are more."""
    scale = min(1, (pixels / (shape[0] * shape[1])) ** 0.5)
    return max(round(shape[0] * scale), 1), max(round(shape[1] * scale), 1)


def shrink(picture: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Area averaging. OpenCV halves several times faster than it reduces by any other factor."""
    while picture.shape[0] >= 4 * shape[0] and picture.shape[1] >= 4 * shape[1]:
        picture = stretch(picture, (picture.shape[0] // 2, picture.shape[1] // 2))
    reduced = cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_AREA)
    return reduced.reshape(*shape, *picture.shape[2:])


def stretch(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Bilinear."""
    return cv2.resize(picture, (shape[1], shape[0])).reshape(*shape[:2], *picture.shape[2:])
