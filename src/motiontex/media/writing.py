"""video.mp4, preview.gif and frames/, written as the frames arrive."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from PIL import Image
from torch import Tensor

from motiontex.media.reading import to_bytes
from motiontex.storage import atomic

BT709, SRGB_TRANSFER = 1, 13  # codes of ITU-T H.273
PREVIEW_SIDE, PREVIEW_FRAMES = 320, 240


class Mp4Encoder:
    """H.264, converted to BT.709 and tagged so."""

    def __init__(self, container: av.container.OutputContainer, rate: Fraction) -> None:
        self.container = container
        options = {"crf": "14", "preset": "veryfast"}
        self.stream = container.add_stream("libx264", rate.limit_denominator(1001), options)
        self.started = False

    def write(self, pixels: np.ndarray) -> None:
        if not self.started:
            self.started = True
            height, width = self.stream.height, self.stream.width = pixels.shape[:2]
            # 4:2:0 plays everywhere, but cannot hold an odd size.
            self.stream.pix_fmt = "yuv444p" if height % 2 or width % 2 else "yuv420p"
            codec = self.stream.codec_context
            codec.colorspace, codec.color_primaries, codec.color_trc = BT709, BT709, SRGB_TRANSFER
            codec.color_range = ColorRange.MPEG
        frame = av.VideoFrame.from_ndarray(pixels, "rgb24").reformat(
            format=self.stream.pix_fmt,
            dst_colorspace=Colorspace.ITU709,
            dst_color_range=ColorRange.MPEG,
            interpolation=Interpolation.BICUBIC | Interpolation.ACCURATE_RND,
        )
        self.container.mux(self.stream.encode(frame))


@contextmanager
def open_mp4(path: Path, rate: Fraction) -> Iterator[Mp4Encoder]:
    with (
        atomic(path) as scratch,
        av.open(str(scratch.absolute()), "w", "mp4", {"movflags": "+faststart"}) as container,
    ):
        encoder = Mp4Encoder(container, rate)
        yield encoder
        container.mux(encoder.stream.encode(None))


def as_arrays(video: Tensor) -> np.ndarray:
    """(T, H, W, 3) bytes."""
    return to_bytes(video).permute(0, 2, 3, 1).contiguous().numpy()


def write_mp4(path: Path, video: Tensor, rate: Fraction) -> None:
    with open_mp4(path, rate) as encoder:
        for pixels in as_arrays(video):
            encoder.write(pixels)


def write_gif(path: Path, frames: list[Image.Image], rate: Fraction) -> None:
    # One palette for all frames, since a palette for each would flicker.
    sample = np.concatenate([np.asarray(frame) for frame in frames[:: -(-len(frames) // 6)]])
    palette = Image.fromarray(sample[::2, ::2]).quantize()
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    # GIF counts in hundredths of a second, and browsers slow down anything under two.
    ticks = np.diff(np.round(np.arange(len(frames) + 1) * max(100 / float(rate), 2)))
    durations = (10 * ticks).astype(int).tolist() if rest else 0
    with atomic(path) as scratch:
        first.save(
            scratch,
            "GIF",
            save_all=True,
            append_images=rest,
            duration=durations,
            loop=0,
            optimize=False,
        )


class ResultWriter:
    def __init__(self, encoder: Mp4Encoder, frame_folder: Path | None) -> None:
        self.encoder, self.frame_folder = encoder, frame_folder
        self.preview: list[Image.Image] = []
        self.count = 0

    def write(self, video: Tensor) -> None:
        for pixels in as_arrays(video):
            self.encoder.write(pixels)
            picture = Image.fromarray(pixels)
            if self.frame_folder:
                picture.save(self.frame_folder / f"{self.count:05d}.png", compress_level=1)
            if self.count < PREVIEW_FRAMES:
                picture.thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))
                self.preview.append(picture)
            self.count += 1


@contextmanager
def open_result(folder: Path, rate: Fraction, png: bool) -> Iterator[ResultWriter]:
    if png:
        (folder / "frames").mkdir(exist_ok=True)
    with open_mp4(folder / "video.mp4", rate) as encoder:
        writer = ResultWriter(encoder, folder / "frames" if png else None)
        yield writer
    write_gif(folder / "preview.gif", writer.preview, rate)
