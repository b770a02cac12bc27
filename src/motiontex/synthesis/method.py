"""What a method is asked for, and what it must provide."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from torch import Tensor

from motiontex.media.reading import Clip
from motiontex.synthesis.pca.model import PCAModel
from motiontex.synthesis.recipe import Recipe


@dataclass(frozen=True)
class Request:
    exemplar: Clip
    recipe: Recipe
    frames: int
    canvas: tuple[int, int]
    seed: int = 0
    still: bool = False  # the exemplar has no motion
    loop: bool = False
    tile: bool = False
    look: Clip | None = None  # appearance=
    region: Tensor | None = None  # mask=, (H, W) bool
    model: PCAModel | None = None  # a stored model given as the target


class Job(Protocol):
    def frames(self) -> Iterator[Tensor]:
        """The result so far, a few frames at a time."""

    def finish(self, folder: Path) -> dict[str, float]:
        """Write any files of the method's own, and return its figures for metrics.json."""


class Method(Protocol):
    """Built from the `method` config. Options outside `honours` are refused by name."""

    honours: frozenset[str]

    def plan(self, request: Request) -> Job:
        """Check the request, and return the work to be done."""
