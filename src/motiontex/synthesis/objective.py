"""Equation 3.13 and its gradient for one run of frames, taken a few frames at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from motiontex.statistics.loss import Loss, Terms, windows_per_piece
from motiontex.synthesis.team import Team


@dataclass(frozen=True)
class Neighbours:
    """What the free frames adjoin."""

    before: Tensor  # fixed frames; there may be none
    after: Tensor
    cyclic: bool = False  # the first free frame follows the last


class Evaluation(NamedTuple):
    loss: Tensor
    terms: Terms  # before their weights
    gradient: Tensor


class _Piece(NamedTuple):
    name: str
    terms: Callable[[Tensor], Terms]
    frames: Tensor  # indices into the free frames, followed by the fixed ones after them
    windows: int  # of this loss, over all pieces and ranks


class Objective:
    """The loss is a sum over windows, so only one piece's activations need exist at a time."""

    def __init__(
        self,
        losses: Mapping[str, Loss],
        like: Tensor,
        neighbours: Neighbours,
        clamp: bool = False,
        team: Team = Team(),  # noqa: B008 (frozen)
    ) -> None:
        self.losses, self.after, self.clamp, self.team = losses, neighbours.after, clamp, team
        self.pieces: list[_Piece] = []
        self.names: list[str] = []
        count, batch = len(like), windows_per_piece(like)
        for name, loss in losses.items():
            reach = loss.span - 1
            first = -min(reach, len(neighbours.before))
            beyond = reach if neighbours.cyclic else min(reach, len(neighbours.after))
            starts = range(first, count + beyond - reach)
            self.names += [f"{name}/{part}" for part in loss.parts if starts]
            own = starts[team.share(len(starts))]
            for start in own[::batch]:
                frames = torch.arange(max(start, 0), min(start + batch, own.stop) + reach)
                terms = loss.after(neighbours.before[start:]) if start < 0 else loss.terms
                frames = frames % count if neighbours.cyclic else frames
                self.pieces.append(_Piece(name, terms, frames.to(like.device), len(starts)))

    def __call__(self, video: Tensor) -> Evaluation:
        sequence = torch.cat([video.detach(), self.after])
        gradient = torch.zeros_like(sequence)
        values = video.new_zeros(len(self.names))
        for piece in self.pieces:
            loss = self.losses[piece.name]
            frames = sequence[piece.frames].requires_grad_()
            with torch.enable_grad():
                # Clamped, black stays free of the faint patterns that a step leaves behind.
                shown = frames.clamp(0, 1) if self.clamp and not loss.sees_overflow else frames
                terms = {part: x.sum() / piece.windows for part, x in piece.terms(shown).items()}
                (slope,) = torch.autograd.grad(torch.stack(list(terms.values())).sum(), frames)
            gradient.index_add_(0, piece.frames, slope, alpha=loss.weight)
            for part, value in terms.items():
                values[self.names.index(f"{piece.name}/{part}")] += value.detach()
        values = self.team.total(values)
        weights = values.new_tensor([self.losses[n.partition("/")[0]].weight for n in self.names])
        named = dict(zip(self.names, values, strict=True))
        return Evaluation(weights @ values, named, self.team.total(gradient[: len(video)]))
