"""Corrections to the light across joins, found on the thumbnails and added to the frame."""

from typing import NamedTuple

import cv2
import numpy as np

from motiontex.methods.patch.footage import Footage, blur, mismatch

TONE_LIMIT = 18.0  # in 8-bit levels
CLIPPED = 235
HEADROOM = 800  # levels lost to clipping, at most


class Layer(NamedTuple):
    """One moment's part in a frame. The weights are (h, w)."""

    moment: int
    sharp: np.ndarray  # with which its pixels are mixed
    broad: np.ndarray  # what that would be, were every join slow and wide


def light_correction(footage: Footage, layers: list[Layer]) -> np.ndarray:
    """(h, w, C), in levels. It is zero away from the joins."""
    widening, unclipped, clipped = np.zeros((3, *footage.thumbnails.shape[1:]), np.float32)
    for moment, sharp, broad in layers:
        picture = footage.thumbnails[moment]
        widening += _each_channel(broad - sharp, picture) * picture
        light, share = _unclip(picture), _each_channel(sharp, picture)
        unclipped += share * light
        clipped += share * np.minimum(light, 255)
    return _tone(footage, widening, clipped) + np.minimum(unclipped, 255) - clipped


def _tone(footage: Footage, widening: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """The broad part of making every join slow and wide: light is evened, and detail is left."""
    tone = blur(widening, 3)
    # It gives way where it or the motion is large: a flame's worth of light would be a halo.
    risk = blur(mismatch(tone, np.zeros_like(tone)), 2) + footage.stir / 8
    tone /= _each_channel(1 + np.square(risk / TONE_LIMIT**2), tone)
    room = _each_channel(2 * np.sqrt(footage.variance), tone)  # what never changes stays as it is
    tone = cv2.min(cv2.max(tone, -room), room)
    return tone * np.clip((255 - picture) / 40, 0, 1)  # and white does not turn grey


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
