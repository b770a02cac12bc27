"""SIGKILL at random moments, then resume: are the frames those of an unbroken run?"""

import random
import shutil
import subprocess
import time
from pathlib import Path

import torch

from benchmarks.harness import SYNTHESIZE, show, synthesize
from motiontex.media.reading import read_clip

KILLS = 7
COMMON = ["target=water", "checkpoint_seconds=0"]
SMALL = ["size=64", "clip.frames=4", "preset.evaluations=[8,8]"]
CASES = {
    "twostream": [*SMALL, "frames=9", "method.chunk=3", "loop=true"],
    "funke": [*SMALL, "frames=12", "method=funke"],
    "pca": ["size=64", "frames=3000", "method=pca"],
}


def survived_kills(options: list[str], folder: Path) -> int:
    """Each run is killed again and again until it finishes, and is then compared."""
    seconds = synthesize(folder / "whole", *options)[1]["seconds"]
    wanted, out, kills = read_clip(folder / "whole").pixels, folder / "killed", 0
    while kills < KILLS:
        shutil.rmtree(out, ignore_errors=True)
        arguments = [*options, f"out={out}"]
        while not (out / "metrics.json").exists():
            process = subprocess.Popen([*SYNTHESIZE, *arguments], stderr=subprocess.DEVNULL)
            while not (out / "config.yaml").exists() and process.poll() is None:
                time.sleep(0.01)
            try:
                if process.wait(random.uniform(0, seconds) if kills < KILLS else None):
                    raise SystemExit(f"{arguments} failed")
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
                kills += 1
            arguments = [f"resume={out}"]
        if not torch.equal(read_clip(out).pixels, wanted):
            raise SystemExit(f"{out} differs from the unbroken run")
    return kills


if __name__ == "__main__":
    random.seed(0)
    for name, options in CASES.items():
        kills = survived_kills(COMMON + options, Path("outputs/benchmarks/kills"))
        show(name, {"kills survived, bit for bit": kills})
