"""Animated GIFs."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import numpy as np
from PIL import Image

from motiontex.media.writers import Write
from motiontex.storage import atomic

PREVIEW_SIDE, PREVIEW_FRAMES = 320, 240


@contextmanager
def open_preview(path: Path, rate: Fraction) -> Iterator[Write]:
    frames: list[Image.Image] = []

    def write(pixels: np.ndarray) -> None:
        if len(frames) < PREVIEW_FRAMES:
            frames.append(Image.fromarray(pixels))
            frames[-1].thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))

    yield write
    write_gif(path, frames, rate)


def write_gif(path: Path, frames: list[Image.Image], rate: Fraction) -> None:
    # One palette for all frames, since a palette for each would flicker.
    sample = np.concatenate([np.asarray(frame) for frame in frames[:: -(-len(frames) // 6)]])
    palette = Image.fromarray(sample[::2, ::2]).quantize()
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    # GIF counts in hundredths of a second, and browsers slow down anything under two.
    ticks = np.diff(np.round(np.arange(len(frames) + 1) * max(100 / float(rate), 2)))
    durations = (10 * ticks).astype(int).tolist() if rest else 0
    with atomic(path) as scratch:
        first.save(
            scratch,
            "GIF",
            save_all=True,
            append_images=rest,
            duration=durations,
            loop=0,
            optimize=False,
        )
