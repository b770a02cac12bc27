"""method=funke: quality at 128 px, speed against preset=paper, and decay over 600 frames."""

import argparse
from pathlib import Path

from benchmarks.harness import quality, show, synthesize
from motiontex.media.reading import read_clip
from motiontex.reporting.metrics import measure, measuring_streams
from motiontex.reporting.summary import Summary

SMALL = ["size=64"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["quality", "speed", "decay"])
    parser.add_argument("clip", type=Path)
    parser.add_argument("--scorer", type=Path, help="a script: EXEMPLAR FRAMES in, JSON out")
    arguments = parser.parse_args()
    clip, folder = arguments.clip, Path("outputs/benchmarks")
    cases = {
        "quality": {"standard": ["size=128"]},
        "speed": {"paper": [*SMALL, "preset=paper"], "standard": SMALL},
        "decay": {"600 frames": ["size=32", "frames=600", "preset.evaluations=[12]"]},
    }
    for name, options in cases[arguments.part].items():
        out = folder / f"funke-{clip.stem}-{arguments.part}-{name}"
        cost, metrics = synthesize(out, "method=funke", f"target={clip}", *options)
        if arguments.part != "decay":
            show(name, cost | quality(clip, out, metrics, arguments.scorer))
            continue
        exemplar, streams = read_clip(clip, frames=12, size=32).pixels, measuring_streams()
        for start in range(0, 600, 100):
            stretch = Summary.of(read_clip(out, start=start, frames=100).pixels)
            show(
                f"frames {start} to {start + 99}",
                measure(Summary.of(exemplar), stretch, exemplar, streams),
            )
