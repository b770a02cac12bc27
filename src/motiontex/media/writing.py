"""Tensors to the files of the table of outputs, written as the frames arrive."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from pathlib import Path

import numpy as np
from torch import Tensor

from motiontex.media.outputs import OUTPUTS
from motiontex.media.reading import to_bytes
from motiontex.media.writers import Write


def as_arrays(video: Tensor) -> np.ndarray:
    """(T, H, W, 3) bytes."""
    return to_bytes(video).permute(0, 2, 3, 1).contiguous().numpy()


def write_output(name: str, path: Path, video: Tensor, rate: Fraction) -> None:
    with OUTPUTS[name].open(path, rate) as write:
        for pixels in as_arrays(video):
            write(pixels)


def write_mp4(path: Path, video: Tensor, rate: Fraction) -> None:
    write_output("mp4", path, video, rate)


@contextmanager
def open_result(
    folder: Path, rate: Fraction, outputs: Iterable[str]
) -> Iterator[Callable[[Tensor], None]]:
    """Yields a function that takes a few frames. With no frames, there are no files."""
    writers: list[Write] = []

    def write(video: Tensor) -> None:
        for pixels in as_arrays(video):
            if not writers:
                opened = (OUTPUTS[n].open(folder / OUTPUTS[n].file, rate) for n in outputs)
                writers.extend(map(stack.enter_context, opened))
            for writer in writers:
                writer(pixels)

    with ExitStack() as stack:
        yield write
