"""What `motiontex.synthesize` returns."""

import base64
import os
import shutil
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import torch
from torch import Tensor

from motiontex.errors import InputError
from motiontex.media.outputs import FRAMES, PREVIEW, VIDEO
from motiontex.media.reading import read_clip
from motiontex.runs.folder import clear_outputs, refuse_to_overwrite, run_files

SINGLE_FILES = {".mp4": VIDEO, ".gif": PREVIEW}


class Result:
    """A finished run. It plays when it is the last value of a notebook cell."""

    def __init__(
        self,
        batches: list[Tensor],
        metrics: dict[str, Any],
        folder: Path,
        scratch: TemporaryDirectory,
    ) -> None:
        self.metrics, self.folder = metrics, folder
        self._batches = batches
        self._scratch = scratch  # a temporary run folder lasts as long as its result

    @cached_property
    def video(self) -> Tensor:
        """Float (T, 3, H, W), RGB in [0, 1]."""
        if self._batches:
            return (torch.cat(self._batches) / 255).contiguous()
        frames = self.folder / FRAMES
        return read_clip(frames if frames.exists() else self.folder / VIDEO).video

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Write an .mp4 or the .gif preview; any other path becomes a folder of all the files."""
        path = Path(path).expanduser()
        if name := SINGLE_FILES.get(path.suffix.lower()):
            if path.exists() and not overwrite:
                raise InputError(f"{path} exists. Pass overwrite=True to replace it.")
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.folder / name, path)
        elif path.resolve() != self.folder.resolve():
            (clear_outputs if overwrite else refuse_to_overwrite)(path, run_files(self.folder))
            shutil.copytree(self.folder, path, symlinks=True, dirs_exist_ok=True)
        return path

    def __repr__(self) -> str:
        return f"Result({self.metrics['frames']} frames by {self.metrics['method']})"

    def _repr_html_(self) -> str:
        content = base64.b64encode((self.folder / VIDEO).read_bytes()).decode()
        return f'<video src="data:video/mp4;base64,{content}" autoplay loop muted controls></video>'
