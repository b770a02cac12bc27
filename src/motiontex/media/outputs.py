"""The one table of what a result can be written as."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from motiontex.media.writers import Write
from motiontex.media.writers.gifs import open_preview
from motiontex.media.writers.movies import open_mp4
from motiontex.media.writers.pictures import open_frames
from motiontex.options import Config


class Output(NamedTuple):
    file: str  # its name in a run's folder
    open: Callable[[Path, Fraction], AbstractContextManager[Write]]


OUTPUTS = {
    "mp4": Output("video.mp4", open_mp4),
    "preview": Output("preview.gif", open_preview),
    "png": Output("frames", open_frames),
}
VIDEO, PREVIEW, FRAMES = (OUTPUTS[name].file for name in ("mp4", "preview", "png"))


def chosen_outputs(config: Config) -> list[str]:
    return ["mp4", "preview", *["png"] * config["png"]]


def files_of(outputs: Iterable[str]) -> list[str]:
    return [OUTPUTS[name].file for name in outputs]
