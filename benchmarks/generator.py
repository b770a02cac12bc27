"""method=generator: the time and quality of training, and the speed of playing."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import torch

from benchmarks.evaluation import compare
from benchmarks.harness import Row, quality, show, synthesize
from motiontex import load_generator
from motiontex.media.names import BUILT_IN
from motiontex.media.writing import write_output
from motiontex.methods.generator.model import BATCH_PIXELS
from motiontex.methods.generator.options import MODEL_FILE
from motiontex.networks.generator import Canvas
from motiontex.networks.hardware import fastest_dtype, reusing_memory

SQUARE, HD = (256, 256), (720, 1280)
LATE = 10_000
SCORED = 12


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


def late_frames(file: Path, out: Path) -> Path:
    generator = load_generator(file)
    video = torch.stack(list(generator.frames(SCORED, start=LATE)))
    (out / "frames").mkdir(parents=True, exist_ok=True)
    write_output("png", out / "frames", video, generator.rate)
    return out


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="*", default=[BUILT_IN / "fire.mp4"])
    parser.add_argument("--presets", nargs="+", default=["draft", "standard"])
    parser.add_argument("--model", type=Path, help="train nothing, and play this one")
    parser.add_argument("--plain", type=float, help="seconds of a plain evaluation, if known")
    parser.add_argument("--scorer", type=Path, help="a script: EXEMPLAR FRAMES in, JSON out")
    parser.add_argument("--out", type=Path, default=Path("outputs/benchmarks"))
    arguments = parser.parse_args()
    plain_seconds, file = arguments.plain or compare(arguments.out), arguments.model

    def run(out: Path, *options: str) -> tuple[Row, Row]:
        cost, metrics = synthesize(out, "method=generator", *options)
        return cost | {"plain evaluations": cost["seconds"] / plain_seconds}, metrics

    for preset in [] if arguments.model else arguments.presets:
        for clip in arguments.clips:
            out = arguments.out / f"{clip.stem}-generator-{preset}"
            cost, metrics = run(out, f"target={clip}", f"preset={preset}", f"frames={SCORED}")
            show(out.name, cost | quality(clip, out, metrics, arguments.scorer))
            file = out / MODEL_FILE
            if arguments.scorer:
                late = late_frames(file, out.with_name(f"{out.name}-late"))
                show(f"  from frame {LATE:,}", quality(clip, late, metrics, arguments.scorer))

    for (height, width), frames in (SQUARE, 1500), (HD, 100):
        for png in "true", "false":
            options = f"target={file}", f"frames={frames}", f"canvas=[{height},{width}]"
            cost, _ = run(arguments.out / "generator-played", *options, f"png={png}")
            show(f"{frames} of {height}p, png={png}", cost | {"frames/s": frames / cost["seconds"]})
    with reusing_memory():
        show("frames/s in Python", playing_rates(file))
