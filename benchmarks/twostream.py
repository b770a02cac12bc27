"""Time, peak memory and quality of each preset, beside the plain implementation."""

import argparse
from pathlib import Path

from benchmarks.evaluation import compare
from benchmarks.harness import quality, show, synthesize
from motiontex.media.names import BUILT_IN

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="*", default=[BUILT_IN / "fire.mp4"])
    parser.add_argument("--presets", nargs="+", default=["draft", "standard"])
    parser.add_argument("--scorer", type=Path, help="a script: EXEMPLAR FRAMES in, JSON out")
    parser.add_argument("--out", type=Path, default=Path("outputs/benchmarks"))
    arguments = parser.parse_args()
    plain_seconds = compare(arguments.out)
    for preset in arguments.presets:
        for clip in arguments.clips:
            out = arguments.out / f"{clip.stem}-{preset}"
            cost, metrics = synthesize(out, f"target={clip}", f"preset={preset}")
            cost["plain evaluations"] = cost["seconds"] / plain_seconds
            show(out.name, cost | quality(clip, out, metrics, arguments.scorer))
