"""PNG files: one for each frame, or all frames on one sheet."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import count
from pathlib import Path

import cv2
import numpy as np

from motiontex.errors import InputError
from motiontex.media.limits import MAX_SOURCE_PIXELS
from motiontex.media.writers import Write
from motiontex.storage import atomic, write_text

FLIPBOOK_VERSION = 1


@contextmanager
def open_frames(path: Path, rate: Fraction) -> Iterator[Write]:
    path.mkdir(exist_ok=True)
    numbers = count()

    def write(pixels: np.ndarray) -> None:
        (path / f"{next(numbers):05d}.png").write_bytes(_png(pixels))

    yield write


def squarest_grid(frames: int) -> tuple[int, int]:
    """Rows and columns."""
    columns = math.ceil(math.sqrt(frames))
    return math.ceil(frames / columns), columns


def check_flipbook(frames: int, shape: tuple[int, int]) -> None:
    height, width = (cells * side for cells, side in zip(squarest_grid(frames), shape, strict=True))
    if height * width > MAX_SOURCE_PIXELS:
        raise InputError(
            f"A flipbook of these {frames} frames would be {width:,} x {height:,}, above the limit "
            f"of {MAX_SOURCE_PIXELS:,} pixels. Lower frames or size."
        )


@contextmanager
def open_flipbook(path: Path, rate: Fraction) -> Iterator[Write]:
    frames: list[np.ndarray] = []
    yield frames.append
    (rows, columns), (height, width, channels) = squarest_grid(len(frames)), frames[0].shape
    sheet = np.zeros((rows, height, columns, width, channels), np.uint8)
    for index, pixels in enumerate(frames):
        sheet[index // columns, :, index % columns] = pixels
    with atomic(path) as scratch:
        scratch.write_bytes(_png(sheet.reshape(rows * height, columns * width, channels)))
    grid = {"rows": rows, "columns": columns, "frames": len(frames), "fps": float(rate)}
    record = {"format_version": FLIPBOOK_VERSION, **grid, "width": width, "height": height}
    write_text(path.with_suffix(".json"), json.dumps(record, indent=2) + "\n")


def _png(pixels: np.ndarray) -> bytes:
    order = cv2.COLOR_RGBA2BGRA if pixels.shape[2] == 4 else cv2.COLOR_RGB2BGR
    return cv2.imencode(".png", cv2.cvtColor(pixels, order))[1].tobytes()
