"""A synthesis as data: which frames are optimised together, and what stays fixed."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

MASK_MARGIN = 16  # fixed pixels kept around the region, so that it joins up with them


@dataclass(frozen=True)
class MaskedStill:
    """A still of which one region moves. Only the region's surroundings are optimised."""

    still: Tensor  # (3, H, W) bytes
    region: Tensor  # (H, W) bool

    @property
    def box(self) -> tuple[slice, slice]:
        rows, columns = (self.region.any(axis).nonzero() for axis in (1, 0))
        return _around(rows, self.region.shape[0]), _around(columns, self.region.shape[1])

    def paste(self, frames: Tensor) -> Tensor:
        result = self.still.repeat(len(frames), 1, 1, 1)
        window = result[(..., *self.box)]
        window.copy_(torch.where(self.region[self.box], frames, window))
        return result


Stencil = MaskedStill  # its released name


def _around(indices: Tensor, size: int) -> slice:
    start = max(0, min(int(indices[0]) - MASK_MARGIN, size - 2 * MASK_MARGIN))
    return slice(start, min(size, max(int(indices[-1]) + 1 + MASK_MARGIN, start + 2 * MASK_MARGIN)))


@dataclass(frozen=True)
class Schedule:
    motion: Tensor  # the exemplar
    look: Tensor | None
    canvas: tuple[int, int]
    length: int
    chunks: Sequence[int]  # how many frames each optimisation adds to those before it
    seed: int = 0
    loop: bool = False
    tile: bool = False
    still: bool = False  # one frame is optimised, and shown `length` times
    opening: Tensor | None = None  # frames that the result starts with, as they are
    stencil: MaskedStill | None = None  # mask=
    composition: bool = False  # start from the look's broad layout


def even_chunks(length: int, largest: int) -> list[int]:
    count = -(-length // largest)
    return [length // count + (index < length % count) for index in range(count)]
