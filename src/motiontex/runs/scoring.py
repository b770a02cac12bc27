"""motiontex-score: any clip against any exemplar."""

from pathlib import Path

from motiontex.errors import InputError
from motiontex.media.names import locate
from motiontex.media.readers.opening import open_source
from motiontex.media.reading import read_clip
from motiontex.reporting.metrics import measure, measuring_streams, objective
from motiontex.reporting.summary import Summary


def score_clips(
    exemplar: str,
    result: Path,
    frames: int,
    size: int | None,
    skip: int = 0,
    length: int | None = None,
    scene: bool = False,
) -> dict[str, float | None]:
    if any(count is not None and count < 1 for count in (frames, size, length)) or skip < 0:
        raise InputError("--frames, --size and --length must be at least 1, and --skip at least 0.")
    source = locate(exemplar, Path("data"), "exemplar")
    if skip and next(open_source(result).frames(skip, 1), None) is None:
        raise InputError(f"--skip={skip} is past the end of {result}.")
    got = read_clip(result, start=skip, frames=length)
    wanted = read_clip(source, frames=frames, size=size or min(got.shape))
    if scene and wanted.shape != got.shape:
        shapes = (" x ".join(map(str, clip.shape)) for clip in (wanted, got))
        raise InputError(f"--scene needs pictures of one shape, not {' and '.join(shapes)}.")
    summary = Summary.of_scene(len(got), got.shape, whole=True) if scene else Summary(len(got))
    summary.add(got.pixels)
    own = Summary.of_clip(wanted, like=summary)
    figures = measure(own, summary, wanted.pixels, measuring_streams())
    return {"objective": objective(figures), **figures}
