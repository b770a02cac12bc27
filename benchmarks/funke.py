"""method=funke: whether a result decays over 600 frames."""

import argparse
from pathlib import Path

from benchmarks.harness import show, synthesize
from benchmarks.quality import scored

FRAMES, STRETCH = 600, 100
SMALL = "size=32", "preset.evaluations=[12]"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path)
    clip, out = parser.parse_args().clip, Path("outputs/benchmarks/funke")
    synthesize(out, "method=funke", f"target={clip}", f"frames={FRAMES}", *SMALL)
    for start in range(0, FRAMES, STRETCH):
        flags = f"--skip={start}", f"--length={STRETCH}"
        show(f"frames {start} to {start + STRETCH - 1}", scored(clip, out, flags))
