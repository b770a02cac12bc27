"""The one table of what a result can be written as."""

import re
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from motiontex.errors import InputError
from motiontex.media.writers import Write
from motiontex.media.writers.gifs import open_gif, open_preview
from motiontex.media.writers.movies import H264, PRORES, VP9
from motiontex.media.writers.pictures import check_flipbook, open_flipbook, open_frames
from motiontex.options import Config

NTSC = [Fraction(1000 * whole, 1001) for whole in (24, 30, 48, 60, 120)]


class Output(NamedTuple):
    file: str  # its name in a run's folder
    open: Callable[[Path, Fraction], AbstractContextManager[Write]]
    has_alpha: bool = False
    beside: tuple[str, ...] = ()  # further files that it writes
    check: Callable[[int, tuple[int, int]], None] = lambda frames, shape: None


OUTPUTS = {
    "mp4": Output("video.mp4", H264.open),
    "webm": Output("video.webm", VP9.open, has_alpha=True),
    "mov": Output("video.mov", PRORES.open, has_alpha=True),
    "gif": Output("video.gif", open_gif),
    "flipbook": Output("flipbook.png", open_flipbook, True, ("flipbook.json",), check_flipbook),
    "preview": Output("preview.gif", open_preview),
    "png": Output("frames", open_frames, has_alpha=True),
}
VIDEO, PREVIEW, FRAMES = (OUTPUTS[name].file for name in ("mp4", "preview", "png"))
BY_SUFFIX = {
    Path(one.file).suffix: name
    for name, one in OUTPUTS.items()
    if one.file not in (PREVIEW, FRAMES)
}


def chosen_outputs(config: Config) -> list[str]:
    formats = [config["formats"]] if isinstance(config["formats"], str) else config["formats"]
    return list(dict.fromkeys(["mp4", "preview", *["png"] * config["png"], *formats]))


def files_of(outputs: Iterable[str]) -> list[str]:
    return [file for name in outputs for file in (OUTPUTS[name].file, *OUTPUTS[name].beside)]


def names_a_file(path: Path) -> bool:
    """It ends like .mp4 or .avi, unlike run.v2 or size_0.25, and is no folder yet."""
    return (
        bool(re.fullmatch(r"\.\d?[a-z][a-z\d]{2,3}|\.3gp", path.suffix.lower()))
        and not path.is_dir()
    )


def check_folder_name(out: Path) -> None:
    if out.suffix.lower() in (*BY_SUFFIX, ".avi", ".mkv", ".m4v", ".webp") and not out.is_dir():
        raise InputError(
            f"out names the run's folder, so it cannot be {out.name}. With out={out.stem} the "
            f"video is {Path(out.stem, VIDEO)}; formats= adds other kinds of file."
        )


def exact_rate(fps: float) -> Fraction:
    """29.97 stands for 30000/1001."""
    near = (rate for rate in NTSC if abs(rate - fps) < 0.005)
    return next(near, Fraction(fps).limit_denominator(1001))
