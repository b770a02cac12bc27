"""Frames as PNG files."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from pathlib import Path

import numpy as np
from PIL import Image

from motiontex.media.writers import Write


@contextmanager
def open_frames(path: Path, rate: Fraction) -> Iterator[Write]:
    path.mkdir(exist_ok=True)
    numbers = count()

    def write(pixels: np.ndarray) -> None:
        Image.fromarray(pixels).save(path / f"{next(numbers):05d}.png", compress_level=1)

    yield write
