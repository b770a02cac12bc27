"""motiontex-score: any clip against any exemplar."""

from pathlib import Path

from motiontex.errors import InputError
from motiontex.media.names import locate
from motiontex.media.reading import read_clip
from motiontex.reporting.metrics import measure, measuring_streams, objective
from motiontex.reporting.summary import Summary


def score_clips(
    exemplar: str, result: Path, frames: int, size: int | None
) -> dict[str, float | None]:
    if frames < 1 or (size is not None and size < 1):
        raise InputError("--frames and --size must be at least 1.")
    source = locate(exemplar, Path("data"), "exemplar")
    got = read_clip(result)
    wanted = read_clip(source, frames=frames, size=size or min(got.shape))
    figures = measure(
        Summary.of(wanted.pixels), Summary.of(got.pixels), wanted.pixels, measuring_streams()
    )
    return {"objective": objective(figures), **figures}
