"""method=pca."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import torch
from torch import Tensor

from motiontex.errors import InputError
from motiontex.media.limits import check_memory
from motiontex.media.reading import Clip
from motiontex.synthesis.method import Request
from motiontex.synthesis.pca.analysis import analyse, mean_absolute_difference
from motiontex.synthesis.pca.graph import reduced_graph, smooth_graph
from motiontex.synthesis.pca.model import PCAModel
from motiontex.synthesis.pca.walk import Walker

MAX_EXEMPLAR_FRAMES = 4000
BATCH = 24


@dataclass(frozen=True)
class PCA:
    """`energy` is the share of variance to keep; None is the published procedure."""

    energy: float | None = 0.95
    honours = frozenset({"loop", "model"})

    def fit(self, clip: Clip) -> PCAModel:
        analysis = analyse(clip.pixels, self.energy)
        graph = (reduced_graph if self.energy is None else smooth_graph)(analysis.coefficients)
        return PCAModel(**analysis._asdict(), **graph._asdict(), rate=clip.rate)

    def plan(self, request: Request) -> "PCAJob":
        if len(request.exemplar) > MAX_EXEMPLAR_FRAMES:
            raise InputError(
                f"method=pca analyses at most {MAX_EXEMPLAR_FRAMES:,} frames. Lower clip.frames."
            )
        needed = request.exemplar.pixels.numel() + 12 * BATCH * request.exemplar.pixels[0].numel()
        check_memory(needed, "The analysis", "Lower size or clip.frames.")
        return PCAJob(self, request)


@dataclass
class PCAJob:
    method: PCA
    request: Request

    @cached_property
    def model(self) -> PCAModel:
        return self.request.model or self.method.fit(self.request.exemplar)

    @cached_property
    def route(self) -> tuple[Tensor, list[int]]:
        walker = Walker(self.model, self.request.seed)
        if self.request.loop:
            return walker.closed_walk(self.request.frames)
        return self.model.nodes[:0], walker.walk(self.request.frames)

    def frames(self) -> Iterator[Tensor]:
        opening, path = self.route
        for start in range(0, len(opening), BATCH):
            yield self.model.render(opening[start : start + BATCH])
        for start in range(0, len(path), BATCH):
            yield self.model.render(self.model.nodes[path[start : start + BATCH]])

    def finish(self, folder: Path) -> dict[str, float]:
        model, file = self.model, folder / "model.safetensors"
        model.save(file)
        figures = {
            "energy": model.energy,
            "components": len(model.scales),
            "graph_nodes": len(model.nodes),
            "compression_ratio": len(model.coefficients) * model.mean.numel() / file.stat().st_size,
        }
        if self.request.model is None:
            opening, path = self.route
            result = torch.cat([opening, model.nodes[path[: len(model.coefficients)]]])
            figures["mad"] = self._mad(result[: len(model.coefficients)])
            figures["reconstruction_mad"] = self._mad(model.coefficients)
        return figures

    def _mad(self, coefficients: Tensor) -> float:
        batches = zip(
            self.request.exemplar.pixels.split(BATCH), coefficients.split(BATCH), strict=False
        )
        sums = (
            len(c) * mean_absolute_difference(true, self.model.render(c)) for true, c in batches
        )
        return sum(sums) / len(coefficients)
