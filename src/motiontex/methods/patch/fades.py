"""How one region passes from one stretch of the clip to another.

A plain cross-fade would turn the whole region pale at once, and double its edges.
"""

import cv2
import numpy as np

from motiontex.media.thumbnails import shrink, stretch
from motiontex.methods.patch.footage import NOISE, Box, SearchedFootage, blur, mismatch, smoothstep
from motiontex.methods.patch.motion import flow_between, warp

FLOW_PIXELS = 256 * 256
PATIENCE = 1.5  # frames that a place takes for each of its usual steps' worth of change
BENDING = 1.2  # how long a solid is bent, over the time that its typical place takes
AGREEMENT = 100.0  # a mismatch below which two pictures need no bending


def mix(a: np.ndarray, b: np.ndarray, share: np.ndarray) -> np.ndarray:
    """`share` of `b`, (H, W) floats, and the rest of `a`."""
    return cv2.blendLinear(a, b, 1 - share, share)


class Dissolve:
    """For a fluid. Each place changes over when the two stretches agree best there, and as quickly
    as its own motion hides: a flame at once, and a cloud over the whole fade."""

    def __init__(self, footage: SearchedFootage, left: int, entered: int, length: int) -> None:
        self.footage, self.left, self.entered, self.length = footage, left, entered, length
        a, b = (footage.thumbnails[start : start + length + 1] for start in (left, entered))
        apart = blur(np.dstack(list(mismatch(a, b))), 3) + NOISE
        stir = blur(mismatch(a[1:], a[:-1]).mean(0) + mismatch(b[1:], b[:-1]).mean(0), 3) / 2
        steps = np.sqrt(apart.mean(2) / (stir + NOISE / 16))
        duration = np.clip(PATIENCE * steps**1.5, 1, length)
        self.duration, middle = self._timing(apart, duration)
        self.middle = np.clip(middle, self.duration / 2, length - self.duration / 2)

    def _timing(self, apart: np.ndarray, duration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each place, how many frames its change takes, and when that is half done."""
        between = apart[..., 1:] + apart[..., :-1]
        votes = (between.min(2, keepdims=True) / between) ** 8
        best = votes @ np.arange(0.5, self.length, dtype=np.float32) / votes.sum(2)
        return _cut_if_quick(duration), blur(best, 4)

    def share(self, phase: int) -> np.ndarray:
        """Of the new stretch, at the thumbnails' size."""
        return np.clip((phase - self.middle) / self.duration + 0.5, 0, 1)

    def picture(self, phase: int, box: Box) -> np.ndarray:
        a, b = (self.footage.frame(start + phase, box) for start in (self.left, self.entered))
        return mix(a, b, stretch(self.share(phase), self.footage.shape)[box])


class Morph(Dissolve):
    """For a solid. Both stretches are bent to a shape between theirs, and change over as one."""

    def _timing(self, apart: np.ndarray, duration: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The eye follows a slow solid, so there its motion hides nothing.
        duration = np.maximum(duration, min(5 * (self.footage.lag_until(0.6) - 3), self.length))
        typical = float(np.average(duration, weights=(apart.mean(2) - NOISE) ** 2 + 1e-6))
        self.bending = min(BENDING * typical, self.length)
        return _cut_if_quick(duration), np.full_like(duration, self.length // 2 + 0.5)

    def picture(self, phase: int, box: Box) -> np.ndarray:
        middle = min(self.length // 2 + 0.5, self.length - self.bending / 2)
        way = (phase - middle) / self.bending + 0.5
        if not 0 < way < 1:
            return super().picture(phase, box)
        a, b = (self.footage.frame(start + phase) for start in (self.left, self.entered))
        shape = self.footage.shape_within(FLOW_PIXELS)
        small_a, small_b = shrink(a, shape), shrink(b, shape)
        bent_a = warp(a, self._back(flow_between(small_a, small_b), way))
        bent_b = warp(b, self._back(flow_between(small_b, small_a), 1 - way))
        bent = mix(bent_a[box], bent_b[box], stretch(self.share(phase), a.shape)[box])
        # The flow spills over onto the background, which must stay straight.
        needed = blur(smoothstep(blur(mismatch(small_a, small_b), 2.5) / AGREEMENT - 0.5), 1)
        return mix(super().picture(phase, box), bent, stretch(needed, a.shape)[box])

    def _back(self, flow: np.ndarray, way: float) -> np.ndarray:
        """From where each pixel is after that part of the flow, to where it was. At full size."""
        flow = way * blur(flow, 1.5)
        back = -flow
        for _ in range(3):
            back = -warp(flow, back)
        scale = np.divide(self.footage.shape, flow.shape[:2], dtype=np.float32)[::-1]
        return stretch(blur(back, 1) * scale, self.footage.shape)


def _cut_if_quick(duration: np.ndarray) -> np.ndarray:
    """Where a cut would pass for an ordinary step, any mixture is only a ghost."""
    return np.clip(3 * duration - 7.5, 1, duration)
