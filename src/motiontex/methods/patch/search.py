"""Paths for all the regions: each in turn takes its cheapest, given where the others are."""

from dataclasses import dataclass

import numpy as np

from motiontex.methods.patch.footage import SearchedFootage
from motiontex.methods.patch.paths import NEXT, PHASE, SHOWN, cheapest_path, cost_along
from motiontex.methods.patch.regions import Regions

SHORTEST_FADE, LONGEST_FADE = 6, 20
SWEEPS = 3  # over all the regions, in one try
JUMP_WEIGHT = 2.0  # of a fade's mismatch, against that along a seam
REPLAY = 0.62  # the correlation with one frame of the clip that goes unpunished

# Costs, in units of the region's average jump.
JUMP_TOLL = 0.05
STUTTER = 3.0  # for the shortest jump
REPETITION = 0.25  # for any jump but the longest one back
REPLAY_WEIGHT = 2.0  # for each frame and unit of correlation
WEAR = 0.5  # for playing the clip through, if all of it has been shown as often as usual
LUCK = 0.03  # σ of a random price on each jump
WHIM = 0.5  # σ of one on playing the clip through at each offset, or one best cycle would repeat


def fade_length(footage: SearchedFootage) -> int:
    """About as long as the picture takes to renew itself, so that a fade is no quicker."""
    natural = np.clip(2.5 * footage.lag_until(0.6), SHORTEST_FADE, LONGEST_FADE)
    return int(min(natural, len(footage) // 4))


@dataclass(frozen=True)
class Window:
    """A stretch of the result. Moments are given for each region."""

    frames: int
    cyclic: bool = False
    first: np.ndarray | None = None
    last: np.ndarray | None = None
    settled: int | None = None  # a frame that must be in no fade, as the next window starts there


class Search:
    def __init__(self, footage: SearchedFootage, regions: Regions, frames: int) -> None:
        """For a result of that many frames in all."""
        self.fade = fade = min(fade_length(footage), frames)
        self.moments = len(footage)
        self.whim = WHIM * min(max(frames / self.moments - 1.2, 0), 1)
        masks = np.moveaxis(regions.masks, 2, 0)
        self.seams: list[dict[int, np.ndarray]] = [{} for _ in masks]
        for i, j, both in regions.overlaps():
            self.seams[i][j] = self.seams[j][i] = _steepened(_levelled(footage.distances(both)))
        jumps = [
            _jump_costs(_levelled(footage.distances(mask)), fade, solid)
            for mask, solid in zip(masks, regions.solid, strict=True)
        ]
        self.units = [float(jump.mean()) + 1e-3 for jump in jumps]
        tolls = _tolls(self.moments - fade, fade)
        self.jumps = [jump + unit * tolls for jump, unit in zip(jumps, self.units, strict=True)]
        self.products = [footage.products(mask) for mask in masks]
        self.energies = np.stack([products.diagonal() for products in self.products]) + 1e-3
        # A region that holds most of the motion is a replay whatever the others do.
        self.replay = max(REPLAY, self.energies.sum(1).max() / self.energies.sum() + 0.2)

    def solve(
        self, window: Window, wear: np.ndarray, random: np.random.Generator
    ) -> tuple[np.ndarray, float]:
        """Paths, (N, K, 3), and their cost. `wear`, (K, T), is how often each moment was shown."""
        count = len(self.jumps)
        luck = random.standard_normal((count, window.frames, self.moments), np.float32)
        whims = random.standard_normal((count, window.frames + self.moments), np.float32)
        whims *= self.whim
        offsets = np.arange(window.frames)[:, None] + np.arange(self.moments)[::-1]
        paths: dict[int, np.ndarray] = {}
        for _ in range(SWEEPS):
            for k in random.permutation(count).tolist():
                showing = self._showing(k, paths, window.frames)
                showing += self.units[k] / self.moments * (WEAR * wear[k] + whims[k, offsets])
                chance = LUCK * self.units[k] * luck[k]
                if window.cyclic:
                    paths[k] = self._cycle(k, showing, chance, paths.get(k), random)
                else:
                    paths[k] = self._stretch(k, showing, chance, window)
        cost = sum(self._cost(k, paths) for k in paths)
        return np.stack([paths[k] for k in range(count)], 1), cost

    def _showing(self, k: int, paths: dict[int, np.ndarray], frames: int) -> np.ndarray:
        """What each moment would cost region `k` in each frame: its seams, and being a replay."""
        cost = np.zeros((frames, self.moments), np.float32)
        others = [j for j in paths if j != k]
        for j in self.seams[k].keys() & others:
            cost += cost_along(paths[j], self.seams[k][j], self.fade)
        if others:
            own = self.energies[k]
            shared = sum(cost_along(paths[j], self.products[j], self.fade) for j in others)
            energy = sum(cost_along(paths[j], self.energies[j, :, None], self.fade) for j in others)
            unplaced = np.delete(self.energies.mean(1), [k, *others]).sum()
            correlation = (shared + own) / np.sqrt((energy + own + unplaced) * self.energies.sum(0))
            cost += REPLAY_WEIGHT * self.units[k] * np.maximum(correlation - self.replay, 0)
        return cost

    def _stretch(self, k: int, showing: np.ndarray, luck: np.ndarray, window: Window) -> np.ndarray:
        if window.first is not None:
            _pin(showing[0], window.first[k])
        elif window.settled is not None:
            showing[0, : self.fade] = np.inf  # no fade ends here, so a loop could not come back
        if window.last is not None:
            _pin(showing[-1], window.last[k])
        path = cheapest_path(showing, self.jumps[k], luck, window.settled)
        if window.frames > 4 * self.fade and not path[:, PHASE].any():
            return cheapest_path(showing, self.jumps[k], luck, window.settled, window.frames // 2)
        return path

    def _cycle(
        self,
        k: int,
        showing: np.ndarray,
        luck: np.ndarray,
        before: np.ndarray | None,
        random: np.random.Generator,
    ) -> np.ndarray:
        """Cut the loop open at a frame that keeps its moment. The next sweep cuts elsewhere."""
        if before is None:
            before = cheapest_path(showing, self.jumps[k], luck)
        moments = before[:, SHOWN].clip(self.fade, self.moments - 1 - self.fade)
        free = np.flatnonzero((before[:, PHASE] == 0) & (moments == before[:, SHOWN]))
        cut = int(random.choice(free)) if len(free) else 0
        order = (cut + np.arange(len(showing) + 1)) % len(showing)
        showing = showing[order]
        for end in 0, -1:
            _pin(showing[end], moments[cut])
        return np.roll(cheapest_path(showing, self.jumps[k], luck[order])[:-1], cut, 0)

    def _cost(self, k: int, paths: dict[int, np.ndarray]) -> float:
        path = paths[k]
        showing = self._showing(k, paths, len(path))[np.arange(len(path)), path[:, SHOWN]]
        fades = path[path[:, PHASE] == 1] - 1
        # Each seam is counted from both sides.
        return float(showing.sum() / 2 + self.jumps[k][fades[:, NEXT], fades[:, SHOWN]].sum())


def _pin(costs: np.ndarray, moment: int) -> None:
    costs[:] = np.inf
    costs[moment] = 0


def _levelled(distances: np.ndarray) -> np.ndarray:
    """Calm moments are near to everything, and would otherwise take over."""
    usual = distances.mean(1) + 1e-6
    relative = 2 * distances / (usual[:, None] + usual)
    return usual.mean() * relative


def _steepened(costs: np.ndarray) -> np.ndarray:
    """One bad join is worse than two fair ones."""
    return costs * np.sqrt(costs / (costs.mean() + 1e-9))


def _jump_costs(distances: np.ndarray, fade: int, solid: bool) -> np.ndarray:
    """The mismatch through a fade. It shows most halfway, when all of a solid changes over."""
    starts, ways = len(distances) - fade, np.arange(1, fade) / fade
    visible = (ways * (1 - ways)) ** (6 if solid else 1)
    costs = np.zeros((starts, starts), np.float32)
    for phase, weight in enumerate(visible / (visible.sum() + 1e-12) * fade / 6, 1):
        costs += float(weight) * distances[phase : phase + starts, phase : phase + starts]
    return JUMP_WEIGHT * _steepened(costs)


def _tolls(starts: int, fade: int) -> np.ndarray:
    """A short jump matches well, but looks like a stutter. A long one back repeats the least."""
    length = np.abs(np.arange(starts)[:, None] - np.arange(starts))
    shortness = np.maximum(1 - length / min(starts / 2, 4 * fade), 0)
    back = np.maximum(np.arange(starts) - np.arange(starts)[:, None], 0) / starts
    toll = JUMP_TOLL + STUTTER * shortness + REPETITION * (1 - back**2)
    return np.where(length, toll, np.inf).astype(np.float32)
