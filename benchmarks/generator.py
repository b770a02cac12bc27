"""method=generator: the speed of playing."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import torch

from benchmarks.harness import Row, show, synthesize
from motiontex import load_generator
from motiontex.methods.generator.model import BATCH_PIXELS
from motiontex.networks.generator import Canvas
from motiontex.networks.hardware import fastest_dtype, reusing_memory

SQUARE, HD = (256, 256), (720, 1280)


def rate(make: Callable[[], int], seconds: float = 4.0) -> float:
    """Frames a second, where each call returns how many it made."""
    make()
    started, frames = time.monotonic(), 0
    while time.monotonic() - started < seconds:
        frames += make()
    return frames / (time.monotonic() - started)


@torch.no_grad()
def playing_rates(file: Path) -> Row:
    generator, canvas = load_generator(file), Canvas(SQUARE)
    levels = generator.noise.draw(generator.noise.bands(canvas), torch.Generator())
    noise = [waves.frames(BATCH_PIXELS // 256**2) for waves in levels]
    dtype = fastest_dtype(torch.device("cpu"))
    square, large = (generator.frames(canvas=shape) for shape in (SQUARE, HD))
    return {
        "network alone": rate(lambda: len(generator.network(noise, canvas, canvas.window, dtype))),
        "with noise": rate(lambda: len([next(square)])),
        "720p with noise": rate(lambda: len([next(large)])),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="a generator.safetensors")
    parser.add_argument("--out", type=Path, default=Path("outputs/benchmarks/generator"))
    arguments = parser.parse_args()
    file = arguments.model
    for (height, width), frames in (SQUARE, 1500), (HD, 100):
        for png in "true", "false":
            options = f"target={file}", f"frames={frames}", f"canvas=[{height},{width}]"
            cost, _ = synthesize(arguments.out, "method=generator", *options, f"png={png}")
            show(f"{frames} of {height}p, png={png}", cost | {"frames/s": frames / cost["seconds"]})
    with reusing_memory():
        show("frames/s in Python", playing_rates(file))
