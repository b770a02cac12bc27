"""Slow changes of exposure: the whole picture brightens alike, and without flickering."""

import cv2
import numpy as np

from motiontex.media.camera.motion import smoothed
from motiontex.media.clip import Clip
from motiontex.media.resizing import sketch_of

FEWEST_FRAMES = 20  # in fewer, a flame's flicker looks like a trend
SLOW = 6  # frames
SLIGHTEST, GREATEST = 0.08, 0.8  # logarithms of the change in level; a greater one is a fade
DARK, BRIGHT = 16, 230  # levels beyond which exposure does not show
BLOCKS = 8


def exposure_gains(clip: Clip) -> np.ndarray | None:
    """For each frame, the factor that brings it to the usual exposure. None if that is steady."""
    if len(clip) < FEWEST_FRAMES:
        return None
    levels = np.array([_block_levels(frame) for frame in clip.arrays()])
    usual = np.median(levels, 0)
    lit = (usual > DARK) & (usual < BRIGHT)
    if lit.sum() < BLOCKS:
        return None
    changes = np.log(levels[:, lit].clip(1) / usual[lit])
    shared = np.median(changes, 1)
    slow = smoothed(shared, SLOW)
    if not SLIGHTEST < np.ptp(slow) < GREATEST:
        return None
    # Firelight flickers, and is stronger near the fire. A wave or a cloud covers only a part.
    swing = slow - slow.mean()
    flicker = (shared - slow).std() / swing.std()
    follows = swing @ changes / (swing @ swing)
    if flicker > 0.25 or (abs(follows - 1) < 0.3).mean() < 0.5:
        return None
    return np.exp(np.median(slow) - slow)


def expose(frame: np.ndarray, gain: float) -> None:
    """In place. What was burnt out stays white, or flames would pulse with grey."""
    level = np.linspace(0, 1, 256)
    table = gain * level + max(1 - gain, 0) * level**16
    frame[:] = cv2.LUT(frame, (255 * table.clip(0, 1)).round().astype(np.uint8))


def _block_levels(frame: np.ndarray) -> np.ndarray:
    grey = cv2.cvtColor(sketch_of(frame), cv2.COLOR_RGB2GRAY).astype(np.float32)
    return cv2.resize(grey, (BLOCKS, BLOCKS), interpolation=cv2.INTER_AREA).ravel()
