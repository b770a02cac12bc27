"""method=generator."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from motiontex.errors import InputError
from motiontex.job import Job
from motiontex.media.limits import check_memory
from motiontex.methods.base import Method, Request
from motiontex.methods.generator.options import MODEL_FILE, Learning, Motion
from motiontex.options import Config, option

if TYPE_CHECKING:
    from motiontex.methods.generator.model import TextureGenerator

PLAYING_BYTES = 200  # for each pixel of the canvas


@dataclass(frozen=True)
class Generator(Learning, Motion, Method):
    steps: int = option(3600, "of training; it follows the preset", ge=1)

    honours = frozenset({"canvas", "loop", "tile", "appearance", "layers", "vgg", "msoe", "ddp"})
    files = (MODEL_FILE,)
    model_kind = "generator"
    uses_recipe = uses_device = True

    def check(self, config: Config) -> None:
        if not config["preset"]["scale_free"]:
            raise InputError(
                "method=generator follows no published procedure, and needs preset.scale_free. "
                "Use preset=draft, standard or best."
            )

    def load_model(self, path: Path) -> TextureGenerator:
        from motiontex.methods.generator.model import TextureGenerator

        return TextureGenerator.load(path)

    def plan(self, request: Request) -> Job:
        from motiontex.methods.generator.job import PlayingJob, TrainingJob

        height, width = request.canvas
        check_memory(PLAYING_BYTES * height * width, "This canvas", "Lower canvas.")
        if request.model is None:
            return TrainingJob(self, request)
        if request.look:
            raise InputError("The look was fixed when the target, a generator model, was trained.")
        return PlayingJob(self, request, request.model)
