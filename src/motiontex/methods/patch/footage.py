"""The clip as the search sees it: thumbnails, and how unlike any two moments are."""

from functools import cached_property
from itertools import pairwise

import cv2
import numpy as np

from motiontex.media.reading import Clip
from motiontex.media.thumbnails import fitted, shrink

THUMBNAIL_PIXELS = 128 * 128
CELL = 4  # thumbnail pixels; regions are made of cells
NOISE = 4.0  # a variance, in 8-bit levels squared, that nobody sees
MASKING = 0.6  # the power of the stir by which a mismatch is discounted
SHAPES = 2.0  # the power that broad shapes are given, over that of the whole change
Box = tuple[slice, slice]
WHOLE: Box = slice(None), slice(None)


class SearchedFootage:
    """The clip may be on disk, and is never copied.

    With a `region`, (H, W) bool, this is the box around it, and only the region counts.
    """

    def __init__(self, clip: Clip, region: np.ndarray | None = None) -> None:
        self.box = WHOLE if region is None else bounds(region, 1)
        self._clip = clip
        self.shape: tuple[int, int] = self.frame(0).shape[:2]
        size = self.shape_within(THUMBNAIL_PIXELS)
        self.thumbnails = np.stack([self._thumbnail(moment, size) for moment in range(len(clip))])
        self.mean = self.thumbnails.mean(0, dtype=np.float32)
        self.counts = np.ones(size, np.float32)
        if region is not None:
            self.counts = shrink(region[self.box].astype(np.float32), size)
        spread = sum(mismatch(one, self.mean) for one in self.thumbnails)
        self.variance: np.ndarray = self.counts * spread / len(self)
        steps = (np.sqrt(mismatch(a, b)) for a, b in pairwise(self.thumbnails))
        # The usual mismatch between one frame and the next, which hides a fault of that size.
        self.stir = blur(np.square(sum(steps) / (len(self) - 1)), 1.5) + NOISE

    def __len__(self) -> int:
        return len(self._clip)

    def frame(self, moment: int, box: Box = WHOLE) -> np.ndarray:
        """At full size, (H, W, 3 or 4)."""
        return frame_of(self._clip, moment, self.box)[box]

    def _thumbnail(self, moment: int, shape: tuple[int, int]) -> np.ndarray:
        thumbnail = shrink(self.frame(moment), shape)
        self._clip.release()
        return thumbnail

    def shape_within(self, pixels: int) -> tuple[int, int]:
        """A shape of whole cells with about that many pixels, and large enough for optical flow."""
        height, width = (CELL * max(8, round(side / CELL)) for side in fitted(self.shape, pixels))
        return height, width

    def products(self, weights: np.ndarray) -> np.ndarray:
        """Inner products of the moments, less their mean, under a weight for each pixel: (T, T)."""
        return _products(self.thumbnails - self.mean, weights * self.counts)

    def distances(self, weights: np.ndarray) -> np.ndarray:
        """How visibly the moments differ, (T, T): most where little else happens."""
        weights = weights * self.counts / self.stir**MASKING
        return distances_from(_products(self._shapes, weights))

    @cached_property
    def _shapes(self) -> np.ndarray:
        """The thumbnails with their broad shapes brought out: foam never matches, but waves can."""
        changes = self.thumbnails - self.mean
        broad = np.stack([blur(change, 3) for change in changes])
        power = np.einsum("thwc,thwc->hw", broad, broad) / (len(self) * broad.shape[3])
        gain = np.sqrt(SHAPES * blur(self.variance, 4) / (blur(power, 4) + NOISE))
        broad *= np.clip(gain - 1, 0, 5)[..., None]
        return np.add(changes, broad, out=changes)

    @cached_property
    def unlikeness(self) -> np.ndarray:
        """By lag: 0 for a frame and itself, about 1 for unrelated frames."""
        distances = distances_from(self.products(np.ones_like(self.counts)))
        by_lag = [distances.diagonal(lag).mean() for lag in range(len(self) // 2 + 1)]
        return np.array(by_lag) / (distances.mean() + 1e-9)

    def lag_until(self, unlikeness: float) -> int:
        """How many frames the picture takes to change by that much."""
        reached = np.flatnonzero(self.unlikeness >= unlikeness)
        return int(reached[0]) if len(reached) else len(self) // 2


def _products(frames: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weights = weights.repeat(frames.shape[3])
    used = np.flatnonzero(weights > 0.002 * weights.max())
    features = frames.reshape(len(frames), -1).take(used, 1)
    features *= np.sqrt(weights[used] / frames.shape[3])
    return features @ features.T


def distances_from(products: np.ndarray) -> np.ndarray:
    norms = products.diagonal()
    return np.maximum(norms[:, None] + norms - 2 * products, 0)


def mismatch(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The mean squared difference over the last axis, the channels."""
    difference = np.subtract(a, b, dtype=np.float32)
    return np.square(difference) @ np.full(a.shape[-1], 1 / a.shape[-1], np.float32)


def blur(picture: np.ndarray, sigma: float) -> np.ndarray:
    side = 2 * int(np.ceil(2.5 * sigma)) + 1
    return cv2.GaussianBlur(picture, (side, side), sigma).reshape(picture.shape)


def smoothstep(x: np.ndarray) -> np.ndarray:
    x = np.clip(x, 0, 1)
    return x * x * (3 - 2 * x)


def frame_of(clip: Clip, moment: int, box: Box = WHOLE) -> np.ndarray:
    colour = clip.pixels[moment].permute(1, 2, 0).numpy()[box]
    if clip.alpha is None:
        return colour
    picture = cv2.cvtColor(colour, cv2.COLOR_RGB2RGBA)
    picture[..., 3] = clip.alpha[moment].numpy()[box]
    return picture


def bounds(mask: np.ndarray, margin: int = 0) -> Box:
    """The box around what is True."""
    left, top, width, height = cv2.boundingRect(mask.astype(np.uint8))
    return (
        slice(max(top - margin, 0), min(top + height + margin, mask.shape[0])),
        slice(max(left - margin, 0), min(left + width + margin, mask.shape[1])),
    )
