"""Section 4 of the paper: which frame may follow which. Coefficients are (t, k)."""

from itertools import pairwise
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
    count = len(coefficients)
    if count < 4 or not coefficients.shape[1]:
        return _there_and_back(coefficients)
    limit, delta = STEP_ALLOWANCE * largest_step(coefficients), distances(coefficients)

    def bridge(source: int, goal: int) -> Tensor:
        return crossfade(*(coefficients[start : start + fade + 1] for start in (source, goal)))

    for fade in (fade for fade in FADES if fade <= max(1, count // 3)):
        starts = count - fade
        cost = torch.stack([delta[s : s + starts, s : s + starts] for s in range(fade + 1)]).sum(0)
        span = torch.arange(starts)[:, None] - torch.arange(starts)
        end, begin = divmod(int(cost.where(span >= 0.6 * starts, torch.inf).argmin()), starts)
        if largest_step(bridge(end, begin)) <= limit:
            break

    # A jump from `source` lands on `goal + fade`.
    first, last, shortest_cycle = begin + fade, end, max(3, count // 6)
    nodes = list(coefficients[first : last + 1])
    odds = {(node, node + 1): 1.0 for node in range(last - first)}

    def add_jump(source: int, goal: int) -> None:
        path = [source - first, *range(len(nodes), len(nodes) + fade - 1), goal + fade - first]
        nodes.extend(bridge(source, goal)[1:-1])
        odds.update(dict.fromkeys(pairwise(path), JUMP_ODDS))

    add_jump(end, begin)
    cost[span.abs() < shortest_cycle] = torch.inf
    cost[:first] = cost[last + 1 :] = cost[:, :begin] = cost[:, last - fade + 1 :] = torch.inf
    source, goal, spacing = end, begin, max(2, count // 20)
    for _ in range(MAX_JUMPS):
        cost[
            max(source - spacing, 0) : source + spacing, max(goal - spacing, 0) : goal + spacing
        ] = torch.inf
        if cost.min().isinf():
            break
        source, goal = divmod(int(cost.argmin()), starts)
        way_back = _reachable(list(odds), goal + fade - first, shortest_cycle - fade - 1)
        if source - first not in way_back and largest_step(bridge(source, goal)) <= limit:
            add_jump(source, goal)
    return FrameGraph(
        torch.stack(nodes), torch.tensor(list(odds)), torch.tensor(list(odds.values()))
    )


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
