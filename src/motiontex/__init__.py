"""Dynamic texture synthesis: new video of fire, water or smoke from a short clip."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from motiontex.api import synthesize
from motiontex.errors import InputError, MotiontexError

if TYPE_CHECKING:
    from motiontex.methods.generator.model import TextureGenerator

__all__ = ["InputError", "MotiontexError", "load_generator", "synthesize"]


def load_generator(path: str | os.PathLike[str]) -> "TextureGenerator":
    """The model in a generator.safetensors, on the CPU. Its `frames()` plays it."""
    from motiontex.methods.generator.model import TextureGenerator

    return TextureGenerator.load(Path(path).expanduser())
