"""Section 4 of the paper: which frame may follow which. Coefficients are (t, k)."""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import torch
from torch import Tensor

FADES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
STEP_ALLOWANCE = 1.2  # a jump's steps, over the largest step of the exemplar
MAX_JUMPS = 12
JUMP_ODDS = 0.3


class FrameGraph(NamedTuple):
    nodes: Tensor
    edges: Tensor
    odds: Tensor


def distances(coefficients: Tensor) -> Tensor:
    """Equation 3: Δ, the squared distance between every two frames."""
    return torch.cdist(coefficients.double(), coefficients.double()).square()


def reduced_graph(coefficients: Tensor) -> FrameGraph:
    """The published reduction: a frame absorbs every later one within the mean distance δ."""
    count, delta = len(coefficients), distances(coefficients)
    threshold = delta.triu(1).sum() / max(count * (count - 1) // 2, 1)  # equation 4
    adjacency = torch.diag(torch.ones(count - 1, dtype=torch.bool), 1)
    kept = torch.ones(count, dtype=torch.bool)
    for i in range(count):
        if kept[i]:
            absorbed = kept & (delta[i] <= threshold) & (torch.arange(count) > i)
            kept &= ~absorbed
            adjacency[i, i] = absorbed.any()
            adjacency[i, 1:] |= absorbed[:-1]
    adjacency, delta = adjacency[kept][:, kept], delta[kept][:, kept].fill_diagonal_(torch.inf)
    # Section 5: a frame with nowhere else to go leads to the closest one.
    stuck = ~adjacency.clone().fill_diagonal_(False).any(1)
    adjacency[stuck, delta.argmin(1)[stuck]] = True
    edges = adjacency.nonzero()
    return FrameGraph(coefficients[kept], edges, torch.ones(len(edges)))


def crossfade(leaving: Tensor, entering: Tensor) -> Tensor:
    """From the first frame of one run to the last of another, keeping up the contrast."""
    share = torch.linspace(0, 1, len(leaving))[:, None]
    mixed = leaving.lerp(entering, share)
    contrast = leaving.norm(dim=1, keepdim=True).lerp(entering.norm(dim=1, keepdim=True), share)
    return mixed * (contrast / (mixed.norm(dim=1, keepdim=True) + 1e-9)).clamp(max=1.3)


def largest_step(run: Tensor) -> float:
    return float(run.diff(dim=0).norm(dim=1).max()) if len(run) > 1 else 0.0


def smooth_graph(coefficients: Tensor) -> FrameGraph:
    """The exemplar's own order, plus jumps between similar stretches, faded where they must be.

    One jump leads from near the end to near the start, and the frames outside it are dropped, so
    every frame can reach every other. No cycle is shorter than a sixth of the clip.
    """
    if len(coefficients) < 4 or not coefficients.shape[1]:
        return _there_and_back(coefficients)
    fades, end, begin = _closing_jump(coefficients)
    cycle = _Cycle(fades, first=begin + fades.length, last=end)
    cycle.add_jump(end, begin)
    for source, goal in islice(cycle.likely_jumps(), MAX_JUMPS):
        if not cycle.would_trap(source, goal) and fades.is_smooth(source, goal):
            cycle.add_jump(source, goal)
    edges, odds = (torch.tensor(list(part)) for part in (cycle.odds, cycle.odds.values()))
    return FrameGraph(torch.stack(cycle.nodes), edges, odds)


class _Fades:
    """The cross-fades of one length. A jump from `source` lands on `goal + length`."""

    def __init__(self, coefficients: Tensor, delta: Tensor, length: int) -> None:
        self.coefficients, self.length = coefficients, length
        self.limit = STEP_ALLOWANCE * largest_step(coefficients)
        starts = len(coefficients) - length
        diagonal = [delta[s : s + starts, s : s + starts] for s in range(length + 1)]
        self.cost = torch.stack(diagonal).sum(0)  # by source and goal
        self.span = torch.arange(starts)[:, None] - torch.arange(starts)

    def between(self, source: int, goal: int) -> Tensor:
        return crossfade(*(self.coefficients[s : s + self.length + 1] for s in (source, goal)))

    def is_smooth(self, source: int, goal: int) -> bool:
        return largest_step(self.between(source, goal)) <= self.limit


def _closing_jump(coefficients: Tensor) -> tuple[_Fades, int, int]:
    """The best jump from near the end to near the start, at the shortest fade that hides it."""
    delta = distances(coefficients)
    for length in (length for length in FADES if length <= max(1, len(coefficients) // 3)):
        fades = _Fades(coefficients, delta, length)
        starts = len(fades.cost)
        far = fades.cost.where(fades.span >= 0.6 * starts, torch.inf)
        end, begin = divmod(int(far.argmin()), starts)
        if fades.is_smooth(end, begin):
            break
    return fades, end, begin


class _Cycle:
    """The frames from `first` to `last` in their own order, and the jumps among them."""

    def __init__(self, fades: _Fades, first: int, last: int) -> None:
        self.fades, self.first, self.last = fades, first, last
        self.shortest = max(3, len(fades.coefficients) // 6)
        self.nodes = list(fades.coefficients[first : last + 1])
        self.odds = {(node, node + 1): 1.0 for node in range(last - first)}

    def add_jump(self, source: int, goal: int) -> None:
        length = self.fades.length
        faded = range(len(self.nodes), len(self.nodes) + length - 1)
        path = [source - self.first, *faded, goal + length - self.first]
        self.nodes.extend(self.fades.between(source, goal)[1:-1])
        self.odds.update(dict.fromkeys(pairwise(path), JUMP_ODDS))

    def would_trap(self, source: int, goal: int) -> bool:
        length = self.fades.length
        soon = _reachable(list(self.odds), goal + length - self.first, self.shortest - length - 1)
        return source - self.first in soon

    def likely_jumps(self) -> Iterator[tuple[int, int]]:
        """The cheapest first, each some way from those before it and from the closing jump."""
        fades, first, last = self.fades, self.first, self.last
        cost = fades.cost.where(fades.span.abs() >= self.shortest, torch.inf)
        source, goal, spacing = last, first - fades.length, max(2, len(fades.coefficients) // 20)
        cost[:first] = cost[last + 1 :] = torch.inf
        cost[:, :goal] = cost[:, last - fades.length + 1 :] = torch.inf
        while True:
            near = tuple(slice(max(at - spacing, 0), at + spacing) for at in (source, goal))
            cost[near] = torch.inf
            if cost.min().isinf():
                return
            source, goal = divmod(int(cost.argmin()), len(cost))
            yield source, goal


def _reachable(edges: list[tuple[int, int]], start: int, steps: int) -> set[int]:
    seen = {start}
    for _ in range(steps):
        seen |= {to for origin, to in edges if origin in seen}
    return seen


def _there_and_back(coefficients: Tensor) -> FrameGraph:
    """For a clip too short, or too still, to jump about in."""
    nodes = torch.cat([coefficients, coefficients[1:-1].flip(0)])
    order = torch.arange(len(nodes))
    return FrameGraph(nodes, torch.stack([order, order.roll(-1)], dim=1), torch.ones(len(nodes)))
