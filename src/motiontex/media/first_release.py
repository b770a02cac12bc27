"""Input as it was read for runs whose config has version 1.

Such a run's checkpoint fits those very pixels, so it is finished on them, faults and all.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from torch import Tensor

from motiontex.media.masks import region_of
from motiontex.media.readers import Source
from motiontex.media.readers.movies import MovieFile
from motiontex.media.readers.opening import Readable, frames_folder, open_source
from motiontex.media.readers.pictures import PictureFile
from motiontex.media.readers.sequences import FrameFiles, pictures_among
from motiontex.media.reading import Clip, read_clip

SUFFIXES = {".png", ".apng", ".jpg", ".jpeg", ".webp", ".bmp", ".tif", ".tiff", ".ppm", ".pgm"}
SIGNATURE = re.compile(rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*|BM|P[56]|.{8}WEBP", re.DOTALL)


def read_clip_as_then(
    source: Readable,
    *,
    frames: int | None,
    size: int | None,
    max_size: int | None,
    start: int = 0,
    stride: int = 1,
    crop: Sequence[int] | None = None,
) -> Clip:
    opened = _open(source)
    if max_size and not size:  # the long side was not made even
        size = min(max_size, *read_clip(opened, start=start, frames=1, crop=crop).shape)
    return read_clip(opened, start=start, frames=frames, stride=stride, crop=crop, size=size)


def read_mask_as_then(source: Readable, shape: tuple[int, int]) -> Tensor:
    picture = next(_open(source).frames(0, 1))
    translucent = picture.shape[2] == 4 and picture[..., 3].min() < 255
    return region_of(picture[..., 3] if translucent else picture[..., :3].max(axis=2), shape)


def _open(source: Readable) -> Source:
    if isinstance(source, Path) and source.is_dir():
        files = pictures_among(frames_folder(source).iterdir(), SUFFIXES)
        return FrameFiles(source, files, PictureFile)
    if isinstance(source, Path) and source.is_file():
        with source.open("rb") as file:
            is_picture = SIGNATURE.match(file.read(12))
        return PictureFile(source) if is_picture else MovieFile(source, managed=False)
    return open_source(source)
