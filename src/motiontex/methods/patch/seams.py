"""Where the regions meet in each frame: seams move to where the two sides agree."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from motiontex.media.thumbnails import shrink, stretch
from motiontex.methods.patch.footage import (
    NOISE,
    SearchedFootage,
    blur,
    bounds,
    mismatch,
    smoothstep,
)
from motiontex.methods.patch.paths import NEXT, PHASE, SHOWN
from motiontex.methods.patch.regions import Regions

SPREADS = 10  # rounds in which a seam looks for its place
SHARPNESS = 8
CONTRAST = 1.5
States = Callable[[int], np.ndarray]  # each region's row of its path in any frame, (K, 3)


class Seams:
    def __init__(
        self, footage: SearchedFootage, regions: Regions, fade: int, states: States
    ) -> None:
        self.thumbnails, self.fade, self.states = footage.thumbnails, fade, states
        self.shape = regions.masks.shape[0] // 2, regions.masks.shape[1] // 2
        self.masks = np.dstack([shrink(m, self.shape) for m in np.moveaxis(regions.masks, 2, 0)])
        self._core = np.clip(
            ((self.masks / self.masks.max((0, 1))).max(2, keepdims=True) - 0.9) / 0.08, 0, 1
        )
        self._overlaps = [(i, j, bounds(both > 0), both) for i, j, both in regions.overlaps()]
        self._overlapping = sum(both for *_, both in self._overlaps) + 1e-4
        self._reach = max(2, fade // 2)
        # A seam may move as fast as the picture around it does.
        haste = blur(footage.stir, 2) / (blur(footage.variance, 2) + 8 * NOISE)
        self._haste = shrink(smoothstep(2 * haste - 0.4), self.shape)
        self._conflict = lru_cache(2 * self._reach + 2)(self._conflict_in)

    def shares(self, t: int) -> np.ndarray:
        """Each region's share of each place in frame t, (h, w, K).

        The shares spread out from the regions' cores, most easily where their pictures conflict. So
        a flame that crosses a border goes whole to one side (the random walker of Grady, 2006).
        """
        if not self._overlaps:
            return stretch(self.masks, self.thumbnails.shape[1:])
        lags = range(-self._reach, self._reach + 1)
        taper = np.hanning(len(lags) + 2)[1:-1].astype(np.float32)
        conflict = np.dstack([self._conflict(t + lag) for lag in lags]) @ (taper / taper.sum())
        conflict += self._haste * (self._conflict(t) - conflict)
        ease = (conflict[..., None] + NOISE) ** CONTRAST
        free, held = (1 - self._core) / blur(ease, 1.2), self._core * self.masks
        shares = self.masks
        for _ in range(SPREADS):
            shares = blur(shares * ease, 1.2) * free + held
        shares = stretch(shares, self.thumbnails.shape[1:])
        return _normalised(np.maximum(_normalised(shares**SHARPNESS) - 0.02, 0))

    def _conflict_in(self, t: int) -> np.ndarray:
        """The mismatch between the regions that overlap at each place."""
        states = self.states(t)
        moments = np.where(2 * states[:, PHASE] > self.fade, states[:, NEXT], states[:, SHOWN])
        pictures = self.thumbnails[moments]
        total = np.zeros(pictures.shape[1:3], np.float32)
        for i, j, box, both in self._overlaps:
            total[box] += both[box] * mismatch(pictures[i][box], pictures[j][box])
        return shrink(total / self._overlapping, self.shape)


def _normalised(shares: np.ndarray) -> np.ndarray:
    return shares / (shares @ np.ones((shares.shape[2], 1), np.float32))
