"""How time and memory grow with ten times the frames, ten times the pixels, and a 720p canvas."""

from pathlib import Path

from benchmarks.harness import show, synthesize

# Few evaluations, since only their cost matters here.
SHORT = ["target=fire", "preset.evaluations=[2]", "clip.frames=4"]
CASES = {
    "start-up alone": ["size=16", "frames=2"],
    "12 x 256 x 256": [],
    "120 x 256 x 256": ["frames=120"],
    "12 x 810 x 810": ["canvas=[810,810]"],
    "12 x 720 x 1280": ["canvas=[720,1280]"],
}

if __name__ == "__main__":
    for name, options in CASES.items():
        show(name, synthesize(Path("outputs/benchmarks/scaling"), *SHORT, *options)[0])
