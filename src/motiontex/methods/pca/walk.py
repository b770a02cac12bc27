"""Section 5 of the paper: a random walk over the frame graph."""

import random
from collections import defaultdict

import torch
from torch import Tensor

from motiontex.methods.pca.graph import FADES, STEP_ALLOWANCE, crossfade, largest_step
from motiontex.methods.pca.model import PCAModel

MAX_REPEATS = 3
LOOP_TRIES = 200


class Walker:
    def __init__(self, model: PCAModel, seed: int) -> None:
        self.model, self.random = model, random.Random(seed)
        self.choices: dict[int, dict[int, float]] = defaultdict(dict)
        for (origin, to), odds in zip(model.edges.tolist(), model.odds.tolist(), strict=True):
            self.choices[origin][to] = odds

    def walk(self, length: int, begun: list[int] | None = None) -> list[int]:
        """Node numbers, with no node more than three times in a row."""
        path = list(begun or [self.random.randrange(len(self.model.nodes))])
        while len(path) < length:
            here = path[-1]
            choices = self.choices[here]
            if path[-MAX_REPEATS:] == [here] * MAX_REPEATS:
                choices = {to: odds for to, odds in choices.items() if to != here} or choices
            path += self.random.choices(list(choices), list(choices.values()))
        return path

    def closed_walk(self, length: int) -> tuple[Tensor, list[int]]:
        """A loop of exactly `length` frames: the coefficients of its opening, then its nodes.

        Of many endings, the one that runs on most like the opening is faded into it.
        """
        nodes, limit = self.model.nodes, STEP_ALLOWANCE * largest_step(self.model.coefficients)
        fades = [fade for fade in FADES if fade <= max(1, length // 2)]
        trunk = self.walk(max(1, length - len(nodes)))[: max(0, length - len(nodes))]
        # The endings need only the trunk's last nodes.
        stem, shared = trunk[-MAX_REPEATS:], max(len(trunk) - MAX_REPEATS, 0)
        tries = [self.walk(length + fades[-1] + 1 - shared, stem) for _ in range(LOOP_TRIES)]

        def runs(tail: list[int], fade: int) -> tuple[Tensor, Tensor]:
            opening = (trunk[: min(shared, fade + 1)] + tail)[: fade + 1]
            return nodes[tail[length - shared :][: fade + 1]], nodes[opening]

        for fade in fades:
            tail = min(tries, key=lambda tail: float(torch.dist(*runs(tail, fade))))
            opening = crossfade(*runs(tail, fade))
            if largest_step(opening) <= limit:
                break
        return opening[:fade], (trunk[:shared] + tail)[fade:length]
