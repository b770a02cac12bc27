"""Optical flow between two moments: to tell solid things from fluids, and to morph them."""

import cv2
import numpy as np

from motiontex.methods.patch.footage import Footage, blur, mismatch

PAIRS = 12


def flow_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(H, W, 2): where each pixel of `a` is in `b`, right and down, by dense inverse search."""
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(0)
    grey_a, grey_b = (picture.mean(2).astype(np.uint8) for picture in (a, b))
    return search.calc(grey_a, grey_b, None)  # type: ignore[call-overload]


def warp(picture: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Each pixel takes its value from where `flow` points."""
    how = cv2.INTER_CUBIC | cv2.WARP_RELATIVE_MAP
    return cv2.remap(picture, flow, None, how, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]


def unexplained(footage: Footage, lag: int) -> np.ndarray:
    """The mismatch at each pixel between moments `lag` apart that no smooth warp removes."""
    frames = footage.thumbnails
    starts = np.unique(np.linspace(0, len(frames) - 1 - lag, PAIRS).astype(int))
    pairs = ((frames[start], frames[start + lag]) for start in starts)
    left = [mismatch(a, warp(b, blur(flow_between(a, b), 2))) for a, b in pairs]
    return np.mean(left, 0) * footage.counts


class Fluidity:
    """A flag is the same thing in every frame, only bent. Flames and foam are born and die.

    So this is the share of the change that a warp cannot explain between near moments, times that
    share between far ones.
    """

    def __init__(self, footage: Footage) -> None:
        self._near = unexplained(footage, footage.lag_until(0.25))
        self._far = unexplained(footage, max(len(footage) // 3, footage.lag_until(0.9)))
        self._whole = 2 * footage.variance + 1e-3

    def within(self, weights: np.ndarray) -> float:
        near, far, whole = (
            float((x * weights).sum()) for x in (self._near, self._far, self._whole)
        )
        return near * far / whole**2
