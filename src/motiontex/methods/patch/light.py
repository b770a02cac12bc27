"""Corrections to the light across joins, found on the thumbnails and added to the frame."""

from typing import NamedTuple

import cv2
import numpy as np

from motiontex.methods.patch.footage import Footage, blur, mismatch

TONE_LIMIT = 18.0  # in 8-bit levels
CLIPPED = 235
HEADROOM = 4.0  # levels lost to clipping, for each level of colour in the surroundings


class Layer(NamedTuple):
    """One moment's part in a frame. The weights are (h, w)."""

    moment: int
    sharp: np.ndarray  # with which its pixels are mixed
    broad: np.ndarray  # what that would be, were every join slow and wide


def light_correction(footage: Footage, layers: list[Layer]) -> np.ndarray:
    """(h, w, C), in levels. It is zero away from the joins."""
    tone, unclipped, clipped = np.zeros((3, *footage.thumbnails.shape[1:]), np.float32)
    for moment, sharp, broad in layers:
        picture = footage.thumbnails[moment]
        surroundings = blur(picture, 4)
        tone += _each_channel(broad - sharp, tone) * surroundings
        light, share = _unclip(picture, surroundings), _each_channel(sharp, tone)
        unclipped += share * light
        clipped += share * np.minimum(light, 255)
    # Broad light changes slowly across a join, while detail changes fast. This gives way where it
    # or the motion is large, as a flame's worth of light would show as a halo.
    size = blur(mismatch(tone, np.zeros_like(tone)), 2) + footage.stir / 8
    tone /= _each_channel(1 + np.square(size / TONE_LIMIT**2), tone)
    room = _each_channel(2 * np.sqrt(footage.variance), tone)  # what never changes stays as it is
    return cv2.min(cv2.max(tone, -room), room) + np.minimum(unclipped, 255) - clipped


def _unclip(picture: np.ndarray, surroundings: np.ndarray) -> np.ndarray:
    """A guess at the light that the camera clipped, from the colour around it.

    Half of a flame's white core is yellow. Without this it would be grey.
    """
    red, green, blue, *alpha = cv2.split(surroundings)
    palest = cv2.min(cv2.min(red, green), blue)
    colour = cv2.subtract(surroundings, cv2.merge([palest] * 3 + alpha))
    over = cv2.subtract(picture, np.full_like(picture, CLIPPED))
    return picture + np.float32(HEADROOM / (255 - CLIPPED)) * over * colour


def _each_channel(weights: np.ndarray, like: np.ndarray) -> np.ndarray:
    """NumPy is slow to broadcast along a short last axis."""
    return cv2.merge([weights] * like.shape[2])
