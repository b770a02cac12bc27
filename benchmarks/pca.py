"""method=pca: speed, smoothness over 1,000 frames, and the memory of short and long results."""

import argparse
import time
from pathlib import Path

from benchmarks.harness import show, synthesize
from motiontex.media.reading import read_clip
from motiontex.methods.pca.method import BATCH, PCA
from motiontex.methods.pca.walk import Walker
from motiontex.reporting.summary import Summary

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--lengths", type=int, nargs="*", default=[], help="whole runs to make")
    arguments = parser.parse_args()
    for path in arguments.clips:
        clip, started = read_clip(path), time.monotonic()
        model = PCA().fit(clip)
        analysis, generation = time.monotonic() - started, 0.0
        result, real = Summary(1000), Summary.of(clip.pixels).steps
        for batch in model.nodes[Walker(model, 0).walk(1000)].split(BATCH):
            started = time.monotonic()
            frames = model.render(batch)
            generation += time.monotonic() - started
            result.add(frames)
        row = {
            "components": len(model.scales),
            "energy": model.energy,
            "analysis s": analysis,
            "frames/s": 1000 / generation,
            "largest step": max(result.steps) / max(real),
            "mean step": sum(result.steps) / len(result.steps) / (sum(real) / len(real)),
        }
        show(path.stem, row)
        for length in arguments.lengths:
            options = "method=pca", f"target={path}", f"frames={length}", "png=false"
            cost, metrics = synthesize(Path("outputs/benchmarks/pca"), *options)
            show(f"  {length} frames", cost | {"compression": metrics["compression_ratio"]})
