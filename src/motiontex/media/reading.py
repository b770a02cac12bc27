"""The one reader, for every method and for training."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from motiontex.errors import InputError
from motiontex.media.limits import check_memory
from motiontex.media.movies import MovieFile
from motiontex.media.pictures import DEFAULT_RATE, FrameFolder, PictureFile, is_picture

Source = MovieFile | PictureFile | FrameFolder


@dataclass(frozen=True)
class Clip:
    """Frames kept as bytes, (T, 3, H, W), which takes a quarter of the memory of `video`."""

    pixels: Tensor
    rate: Fraction = DEFAULT_RATE

    def __len__(self) -> int:
        return len(self.pixels)

    @property
    def video(self) -> Tensor:
        return self.pixels / 255

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[2], self.pixels.shape[3]

    def head(self, frames: int) -> Tensor:
        return self.pixels[:frames] / 255


def to_bytes(video: Tensor) -> Tensor:
    if video.dtype == torch.uint8:
        return video
    return (video.detach().clamp(0, 1) * 255).round().to("cpu", torch.uint8)


class ArraySource:
    """Frames in memory: (T, 3, H, W) or (T, H, W, 3), or one frame; bytes or floats in [0, 1]."""

    rate = DEFAULT_RATE

    def __init__(self, array: np.ndarray | Tensor) -> None:
        video = array.detach() if isinstance(array, Tensor) else torch.from_numpy(array.copy())
        if video.ndim == 2:
            video = video.expand(3, -1, -1)
        video = video[None] if video.ndim == 3 else video
        if video.ndim != 4 or 3 not in (video.shape[1], video.shape[3]) or not video.numel():
            raise InputError(
                f"A video array is (T, 3, H, W) or (T, H, W, 3), not {tuple(array.shape)}."
            )
        if video.dtype != torch.uint8:
            video = video.float()
            if not -0.01 <= video.min() <= video.max() <= 1.01:
                raise InputError("A video array holds uint8 values, or finite floats in [0, 1].")
        self.pixels = to_bytes(video.permute(0, 2, 3, 1) if video.shape[1] == 3 else video).cpu()
        self.length = len(video)

    def frames(self, start: int, stride: int) -> Iterator[Image.Image]:
        return (Image.fromarray(frame.numpy()) for frame in self.pixels[start::stride])


def open_source(source: Path | np.ndarray | Tensor) -> Source | ArraySource:
    if not isinstance(source, Path):
        return ArraySource(source)
    if source.is_dir():
        # A run's own folder stands for its frames.
        return FrameFolder(source / "frames" if (source / "frames").is_dir() else source)
    if not source.is_file():
        raise InputError(f"There is no file or folder at {source}.")
    if source.stat().st_size == 0:
        raise InputError(f"{source} is empty.")
    return PictureFile(source) if is_picture(source) else MovieFile(source)


def read_clip(
    source: Path | np.ndarray | Tensor,
    *,
    start: int = 0,
    frames: int | None = None,
    stride: int = 1,
    crop: Sequence[int] | None = None,
    size: int | None = None,
    max_size: int | None = None,
) -> Clip:
    """Up to `frames` frames, cropped to [top, left, height, width], the short side at `size`.

    Without a `size`, the short side is reduced to `max_size` if it is longer.
    """
    opened = open_source(source)
    name = source if isinstance(source, Path) else "the array"
    kept: list[np.ndarray] = []
    for picture in islice(opened.frames(start, stride), frames):
        box = _crop_box(picture, crop, name)
        height, width = box[3] - box[1], box[2] - box[0]
        short = min(height, width)
        scale = (size or min(short, max_size or short)) / short
        height, width = round(height * scale), round(width * scale)
        if len(kept) % 64 == 0:
            expected = max(((opened.length or 0) - start) // stride, len(kept) + 64)
            check_memory(
                2 * 3 * height * width * min(expected, frames or expected)
                - 3 * height * width * len(kept),
                f"Reading {name}",
                "Lower size or clip.frames.",
            )
        picture = _over_black(picture.crop(box)).resize((width, height), Image.Resampling.BICUBIC)
        kept.append(np.asarray(picture))
    if not kept and start:
        raise InputError(
            f"clip.start={start} is past the end of {name}, which has {opened.length} frames."
        )
    if not kept:
        raise InputError(f"{name} holds no frames: it is truncated or damaged.")
    pixels = torch.empty(len(kept), *kept[0].shape, dtype=torch.uint8)
    for index in reversed(range(len(kept))):
        pixels.numpy()[index] = kept.pop()
    return Clip(pixels.permute(0, 3, 1, 2), opened.rate)


def read_mask(source: Path | np.ndarray | Tensor, shape: tuple[int, int]) -> Tensor:
    """The region, (H, W) bool: a picture's opaque part or, if it is all opaque, its bright part."""
    picture = next(open_source(source).frames(0, 1), None)
    if picture is None:
        raise InputError("The mask holds no picture.")
    translucent = picture.mode == "RGBA" and np.asarray(picture)[..., 3].min() < 255
    if translucent:
        level = picture.getchannel("A")
    else:
        level = Image.fromarray(np.asarray(picture)[..., :3].max(axis=2))
    region = np.asarray(level.resize(shape[::-1], Image.Resampling.BILINEAR)) > 127
    if not region.any():
        raise InputError("The mask selects nothing. Paint the region to animate white.")
    return torch.from_numpy(region)


def _crop_box(
    picture: Image.Image, crop: Sequence[int] | None, name: object
) -> tuple[int, int, int, int]:
    top, left, height, width = crop or (0, 0, picture.height, picture.width)
    if top + height > picture.height or left + width > picture.width:
        raise InputError(
            f"clip.crop=[{top},{left},{height},{width}] (top, left, height, width) reaches outside "
            f"{name}, which is {picture.height} high and {picture.width} wide."
        )
    return left, top, left + width, top + height


def _over_black(picture: Image.Image) -> Image.Image:
    if picture.mode == "RGB":
        return picture
    return Image.alpha_composite(Image.new("RGBA", picture.size, "black"), picture).convert("RGB")
