"""Corrections to the light across joins, found on the thumbnails and added to the frame."""

from typing import NamedTuple

import cv2
import numpy as np

from motiontex.methods.patch.footage import SearchedFootage, blur, mismatch

TONE_LIMIT = 18.0  # in 8-bit levels
CLIPPED = 235
HEADROOM = 800  # levels lost to clipping, at most


class Layer(NamedTuple):
    """One moment's part in a frame. The weights are (h, w)."""

    moment: int
    sharp: np.ndarray  # with which its pixels are mixed
    broad: np.ndarray  # what that would be, were every join slow and wide


def light_correction(footage: SearchedFootage, layers: list[Layer]) -> np.ndarray:
    """(h, w, C), in levels. It is zero away from the joins."""
    tone, unclipped, clipped = np.zeros((3, *footage.thumbnails.shape[1:]), np.float32)
    for moment, sharp, broad in layers:
        picture = footage.thumbnails[moment]
        # Broad light changes slowly across a join, while detail changes fast.
        tone += _each_channel(broad - sharp, picture) * blur(picture, 3)
        light, share = _unclip(picture), _each_channel(sharp, picture)
        unclipped += share * light
        clipped += share * np.minimum(light, 255)
    # That gives way where it or the motion is large, as a flame's worth would show as a halo.
    risk = blur(mismatch(tone, np.zeros_like(tone)), 2) + footage.stir / 8
    tone /= _each_channel(1 + np.square(risk / TONE_LIMIT**2), tone)
    tone *= np.minimum((255 - clipped) / 40, 1)  # white must not turn grey
    room = _each_channel(3 * np.sqrt(footage.variance), tone)  # what never changes stays as it is
    return cv2.min(cv2.max(tone + np.minimum(unclipped, 255) - clipped, -room), room)


def _unclip(picture: np.ndarray) -> np.ndarray:
    """A guess at the light that the camera clipped, from the colour around it.

    Half of a flame's white core is yellow. Without this it would be grey.
    """
    surroundings = cv2.blur(cv2.blur(picture, (15, 15)), (15, 15))
    red, green, blue, *alpha = cv2.split(surroundings)
    palest = cv2.min(cv2.min(red, green), blue)
    colour = cv2.subtract(surroundings, cv2.merge([palest] * 3 + alpha))
    strongest = cv2.max(cv2.max(red, green), blue) - palest
    colour = np.square(colour, dtype=np.float32) / (
        _each_channel(strongest, picture) + np.float32(1)
    )
    over = cv2.subtract(picture, np.full_like(picture, CLIPPED))
    # Pale surroundings are partly clipped themselves, so a little colour there means much.
    gain = HEADROOM / (255 - CLIPPED) / (315 - palest.astype(np.float32))
    return picture + _each_channel(gain, picture) * over * colour


def _each_channel(weights: np.ndarray, like: np.ndarray) -> np.ndarray:
    """NumPy is slow to broadcast along a short last axis."""
    return cv2.merge([weights] * like.shape[2])
