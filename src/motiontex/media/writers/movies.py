"""Video files, through PyAV."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation

from motiontex.media.writers import Write
from motiontex.storage import atomic

BT709, SRGB_TRANSFER = 1, 13  # codes of ITU-T H.273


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
def open_mp4(path: Path, rate: Fraction) -> Iterator[Write]:
    with (
        atomic(path) as scratch,
        av.open(str(scratch.absolute()), "w", "mp4", {"movflags": "+faststart"}) as container,
    ):
        encoder = Mp4Encoder(container, rate)
        yield encoder.write
        container.mux(encoder.stream.encode(None))
