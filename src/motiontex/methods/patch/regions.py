"""Divides the picture into regions that may each keep their own time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from motiontex.media.thumbnails import shrink, stretch
from motiontex.methods.patch.footage import CELL, MASKING, NOISE, SearchedFootage, blur
from motiontex.methods.patch.motion import Fluidity

MOST_REGIONS, MOST_BY_DEFAULT = 16, 6
LARGEST_SHARE = 0.42  # of the motion, that one region holds by default
QUIET = 0.1  # a border with less than this share of its sides' motion runs between two things
OVERLAP = 0.15  # σ of a region's edge, over the side of a square as large as what moves
REACH = 0.5  # σ of the distance over which cells hold on to each other, in picture sizes
SAMPLED_MOMENTS = 64
ANGLES = 16  # at which cuts are tried
EVEN = 0.19  # the least product of the two sides' shares of the motion that goes unpunished
THIN = 1.5  # likewise the least σ of a side's motion across the cut, in cells


@dataclass(frozen=True)
class Regions:
    masks: np.ndarray  # (h, w, K), soft, at the thumbnails' size; they sum to 1
    solid: list[bool]

    def __len__(self) -> int:
        return len(self.solid)

    def overlaps(self) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each pair of neighbours, and the product of their masks."""
        for i, j in combinations(range(len(self)), 2):
            if (both := self.masks[..., i] * self.masks[..., j]).max() > 0.03:
                yield i, j, both

    @property
    def variety(self) -> float:
        return float(np.log(len(self)) / np.log(MOST_REGIONS))


def find_regions(footage: SearchedFootage, variety: float | None) -> Regions:
    """Without a `variety`, there are a few regions, and no solid thing is cut."""
    fluidity = Fluidity(footage)
    if variety is None:
        masks = _join_solids(_divide(footage, MOST_BY_DEFAULT, LARGEST_SHARE), footage, fluidity)
    else:
        masks = _divide(footage, round(MOST_REGIONS**variety), 0)
    motion = footage.variance + 1e-3
    moving = float(motion.sum() ** 2 / np.square(motion).sum())  # an area
    sigma = min(OVERLAP * moving**0.5, 5, min(motion.shape) / 12)
    soft = blur(np.dstack(masks), max(sigma, 1))
    return Regions(soft, [bool(fluidity.within(mask) < 1) for mask in masks])


def _divide(footage: SearchedFootage, count: int, share: float) -> list[np.ndarray]:
    """Halve the busiest region until there are `count`, or none has over `share` of the motion."""
    height, width = footage.variance.shape
    grid = height // CELL, width // CELL
    motion = shrink(footage.variance, grid).ravel() + 0.01 * NOISE
    links, places = _links(footage, grid), np.indices(grid).reshape(2, -1)
    parts = [np.arange(len(motion))]
    while len(parts) < count:
        parts.sort(key=lambda cells: motion[cells].sum() * (len(cells) > 1))
        if motion[parts[-1]].sum() <= share * motion.sum():
            break
        cells = parts.pop()
        first = _bisect(links[np.ix_(cells, cells)], motion[cells], places[:, cells])
        parts += [cells[first], cells[~first]]
    masks = (np.isin(np.arange(len(motion)), cells).reshape(grid) for cells in parts)
    return [stretch(mask.astype(np.float32), (height, width)) for mask in masks]


def _links(footage: SearchedFootage, grid: tuple[int, int]) -> np.ndarray:
    """What it costs to part two cells: much, if both are busy, near, and change together.

    Cells change together if the same pairs of moments look alike in both. That holds along a wave's
    crest, whatever the foam does.
    """
    frames = footage.thumbnails[:: -(-len(footage) // SAMPLED_MOMENTS)] - footage.mean
    frames = np.stack([blur(frame, 1) for frame in frames])
    cells = frames.reshape(len(frames), grid[0], CELL, grid[1], -1).transpose(1, 3, 0, 2, 4)
    cells = cells.reshape(grid[0] * grid[1], len(frames), -1)
    cells /= np.sqrt(np.linalg.norm(cells, axis=2, keepdims=True) + 1e-3)
    pairs = np.triu_indices(len(frames), 1 + len(frames) // 16)
    alike = (cells @ cells.transpose(0, 2, 1))[:, *pairs]
    alike -= alike.mean(1, keepdims=True)
    alike /= np.linalg.norm(alike, axis=1, keepdims=True) + 1e-6
    rows, columns = np.indices(grid, np.float32).reshape(2, -1)
    apart = np.square(rows[:, None] - rows) + np.square(columns[:, None] - columns)
    near = np.exp(-apart / (2 * REACH**2 * len(apart)))
    together = np.maximum(alike @ alike.T, 0) ** 3 * near
    visible = shrink(footage.variance / footage.stir**MASKING, grid).ravel() + 0.3
    return (together + 0.1 * (apart < 3)) * np.sqrt(visible[:, None] * visible)


def _bisect(links: np.ndarray, mass: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The cheapest fairly even cut, True on one side. It is straight, which keeps regions compact;
    the seam bends later, frame by frame."""
    angles = np.arange(ANGLES) * np.pi / ANGLES
    lines = np.stack([np.cos(angles), np.sin(angles)], 1) @ places
    cuts = (_cut_along(line, links, mass) for line in lines)
    return np.isin(np.arange(len(mass)), min(cuts, key=lambda cut: cut[0])[1])


def _cut_along(line: np.ndarray, links: np.ndarray, mass: np.ndarray) -> tuple[float, np.ndarray]:
    order = np.argsort(line, kind="stable")
    ordered = np.triu(links.take(order, 0).take(order, 1), 1)
    cut = np.cumsum(ordered.sum(1) - ordered.sum(0), dtype=float)[:-1]
    moments = np.cumsum(mass[order] * line[order] ** np.arange(3)[:, None], 1)
    sides = np.stack([moments[:, :-1], moments[:, -1:] - moments[:, :-1]], 1)
    shares, mean, square = sides[0] / moments[0, -1], sides[1] / sides[0], sides[2] / sides[0]
    evenness, breadth = shares.prod(0), (square - mean**2).min(0) + 0.01
    lopsided, thin = np.maximum(EVEN / evenness, 1), np.maximum(THIN**2 / breadth, 1)
    cost = (cut + 1e-3) / evenness * lopsided**4 * thin**2
    return float(cost.min()), order[: cost.argmin() + 1]


def _join_solids(
    masks: list[np.ndarray], footage: SearchedFootage, fluidity: Fluidity
) -> list[np.ndarray]:
    def motion(where: np.ndarray) -> float:
        """That of the places which move there, however much is still around them."""
        weights = where * footage.variance
        return float((footage.variance * weights).sum() / (weights.sum() + 1e-9))

    def touch(a: np.ndarray, b: np.ndarray) -> bool:
        return motion(a * b) > QUIET * motion(a + b)

    # The tip of a flag flaps like a fluid, and must not be left out when all the rest is solid.
    limit = np.inf if fluidity.within(footage.counts) < 1 else 1
    while True:
        joined = [
            (fluidity.within(masks[i] + masks[j]), i, j)
            for i, j in combinations(range(len(masks)), 2)
            if touch(masks[i], masks[j])
        ]
        if not joined or min(joined)[0] >= limit:
            return masks
        _, i, j = min(joined)
        masks[i] = masks[i] + masks.pop(j)
