"""From paths to frames at full size."""

from collections.abc import Iterator
from functools import lru_cache

import cv2
import numpy as np

from motiontex.media.thumbnails import stretch
from motiontex.methods.patch.fades import Dissolve, Morph, mix
from motiontex.methods.patch.footage import WHOLE, Box, SearchedFootage, bounds
from motiontex.methods.patch.light import Layer, light_correction
from motiontex.methods.patch.regions import Regions
from motiontex.methods.patch.seams import Seams, States


class Renderer:
    """A frame depends only on the paths near it, so a loop's joint is like any other step."""

    def __init__(
        self, footage: SearchedFootage, regions: Regions, fade: int, states: States
    ) -> None:
        self.footage, self.regions, self.fade, self.states = footage, regions, fade, states
        self.seams = Seams(footage, regions, fade, states)
        self._fade = lru_cache(2 * len(regions))(self._fade_between)

    def frame(self, t: int) -> np.ndarray:
        """(H, W, 3 or 4) bytes."""
        states, shares = self.states(t).tolist(), self.seams.shares(t)
        # The widest region is laid down whole, and each other one over it, where it shows.
        order = np.argsort(-self.seams.masks.sum((0, 1)), kind="stable").tolist()
        frame = self._picture(order[0], states[order[0]], WHOLE).copy()
        laid = shares[..., order[0]]
        for k in order[1:]:
            laid = laid + shares[..., k]
            # Run on under the regions still to come, or the first would show through the crack.
            edge = 1e-6 * cv2.dilate(shares[..., k], np.ones((3, 3), np.uint8))
            cover = (shares[..., k] + edge) / (laid + edge + 1e-20)
            small = bounds(edge > 0)
            box = self._in_frame(small)
            if frame[box].size:
                picture = self._picture(k, states[k], box)
                frame[box] = mix(frame[box], picture, stretch(cover[small], picture.shape))
        layers = list(self._layers(states, shares))
        if len(layers) == 1:
            return frame
        light = light_correction(self.footage, layers)
        lifted = stretch((light + 128.5).clip(0, 255).astype(np.uint8), frame.shape)
        return cv2.addWeighted(frame, 1, lifted, 1, -128, frame)

    def _picture(self, k: int, state: list[int], box: Box) -> np.ndarray:
        shown, entered, phase = state
        if not phase:
            return self.footage.frame(shown, box)
        return self._fade(self.regions.solid[k], shown - phase, entered - phase).picture(phase, box)

    def _fade_between(self, solid: bool, left: int, entered: int) -> Dissolve:
        return (Morph if solid else Dissolve)(self.footage, left, entered, self.fade)

    def _layers(self, states: list[list[int]], shares: np.ndarray) -> Iterator[Layer]:
        for k, (shown, entered, phase) in enumerate(states):
            sharp, broad = shares[..., k], self.regions.masks[..., k]
            if phase:
                fade = self._fade(self.regions.solid[k], shown - phase, entered - phase)
                share = fade.share(phase)
                slow = share if self.regions.solid[k] else phase / self.fade
                new = Layer(entered, sharp * share, broad * slow)
                sharp, broad = sharp - new.sharp, broad - new.broad
                yield new
            yield Layer(shown, sharp, broad)

    def _in_frame(self, small: Box) -> Box:
        rows, columns = (
            slice(round(part.start * full / side), round(part.stop * full / side))
            for part, full, side in zip(
                small, self.footage.shape, self.regions.masks.shape[:2], strict=True
            )
        )
        return rows, columns
