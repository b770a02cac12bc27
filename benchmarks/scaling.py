"""How time and memory grow with four times the frames, and with a 720p canvas."""

from pathlib import Path

from benchmarks.harness import show, synthesize

# Few evaluations, since only their cost matters here.
SHORT = ["target=fire", "preset.evaluations=[1,1,2]", "clip.frames=4"]
CASES = {
    "start-up alone": ["size=16", "frames=2"],
    "12 x 256 x 256": [],
    "48 x 256 x 256": ["frames=48"],
    "12 x 720 x 1280": ["canvas=[720,1280]"],
}

if __name__ == "__main__":
    for name, options in CASES.items():
        show(name, synthesize(Path("outputs/benchmarks/scaling"), *SHORT, *options)[0])
