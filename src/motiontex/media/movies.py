"""Video files and GIFs through PyAV, frame by frame as a player shows them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.filter import Graph
from av.sidedata.sidedata import Type as SideData
from av.video.stream import VideoStream
from PIL import Image

from motiontex.errors import InputError
from motiontex.media.limits import check_source_size
from motiontex.media.pictures import DEFAULT_RATE

log = logging.getLogger(__name__)

HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
REORDER_DEPTH = 32  # more packets than a codec holds back
TEXT_CODECS = {"ansi", "bintext", "xbin", "idf"}  # FFmpeg would draw a text file as a video


class MovieFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._opened() as (_, stream):
            self.length: int | None = stream.frames or None
            self.rate = Fraction(stream.average_rate or stream.guessed_rate or DEFAULT_RATE)
            if stream.codec_context.name.startswith("mpeg") and stream.guessed_rate:
                self.rate = Fraction(stream.guessed_rate)

    def frames(self, start: int, stride: int) -> Iterator[Image.Image]:
        timestamp = self._timestamp_of(start) if start > REORDER_DEPTH else None
        with self._opened() as (container, stream):
            frames = _after_seeking(container, stream, timestamp)
            if frames is None:
                if timestamp is not None:
                    container.seek(0)
                frames = islice(self._whole(container, stream), start, None)
            first = next(frames, None)
            if first is None:
                return
            if first.color_trc in HDR_TRANSFERS:
                log.warning(
                    f"{self.path.name} is HDR ({HDR_TRANSFERS[first.color_trc]}) and is not "
                    "tone-mapped, so it will look washed out. Export it as SDR for true colours."
                )
            frames = chain([first], frames)
            if first.interlaced_frame:
                frames = _deinterlaced(frames, first)
            width = round(first.width * (stream.sample_aspect_ratio or 1))
            check_source_size(self.path, first.height, width)
            turns, mirrored = _orientation(first)
            for frame in islice(frames, 0, None, stride):
                has_alpha = any(part.is_alpha for part in frame.format.components)
                pixel_format = "rgba" if has_alpha or frame.format.has_palette else "rgb24"
                pixels = frame.to_ndarray(format=pixel_format, width=width, height=first.height)
                yield Image.fromarray(np.rot90(pixels[::-1] if mirrored else pixels, turns))

    @contextmanager
    def _opened(self) -> Iterator[tuple[InputContainer, VideoStream]]:
        # A playlist could otherwise send FFmpeg to the network.
        options = {"protocol_whitelist": "file"}
        name = str(self.path.absolute())
        try:
            with av.open(name, options=options, metadata_errors="ignore") as container:
                cover = av.stream.Disposition.attached_pic
                streams = [s for s in container.streams.video if not s.disposition & cover]
                if not streams and container.streams.audio:
                    raise InputError(f"{self.path} holds only audio, and no picture.")
                codec = streams[0].codec_context if streams else None
                if codec is None or codec.name in TEXT_CODECS:
                    raise InputError(f"{self.path} is not a video or a picture.")
                check_source_size(self.path, codec.height, codec.width)
                yield container, streams[0]
        except av.FFmpegError as error:
            raise InputError(
                f"{self.path} is not a readable video or picture: it is truncated, damaged or "
                f"another kind of file ({error.strerror})."
            ) from error

    def _timestamp_of(self, index: int) -> int | None:
        """A frame's time, read off the packets without decoding. None if they do not tell."""
        with self._opened() as (container, stream):
            if container.format.name == "avi" and stream.codec_context.has_b_frames:
                return None
            packets = (p for p in container.demux(stream) if p.size and not p.is_discard)
            stamps = [packet.pts for packet in islice(packets, index + REORDER_DEPTH)]
            known = sorted({stamp for stamp in stamps if stamp is not None})
            if len(known) < len(stamps):
                return None
            if len(known) <= index:
                raise InputError(
                    f"clip.start={index} is past the end of {self.path}, which has "
                    f"{len(known)} frames."
                )
            return known[index]

    def _whole(self, container: InputContainer, stream: VideoStream) -> Iterator[av.VideoFrame]:
        """Every frame, then an error if the file ends well before its header says."""
        count, seconds = 0, 0.0
        for count, frame in enumerate(_decode(container, stream), 1):  # noqa: B007
            seconds = frame.time or 0.0
            yield frame
        promised = float((stream.duration or 0) * (stream.time_base or 0))
        if count < 0.9 * stream.frames - 2 and (
            seconds < 0.9 * promised - 2 / self.rate or count < 0.5 * stream.frames
        ):
            raise InputError(
                f"{self.path} is truncated: it ends after {count} of its {stream.frames} frames."
            )
        self.length = count


def _decode(container: InputContainer, stream: VideoStream) -> Iterator[av.VideoFrame]:
    metadata = {key.lower(): value for key, value in stream.metadata.items()}
    if metadata.get("alpha_mode") != "1":
        yield from container.decode(stream)
        return
    # FFmpeg's own VP8 and VP9 decoders drop the alpha plane.
    name = "libvpx-vp9" if stream.codec_context.name == "vp9" else "libvpx"
    decoder = av.CodecContext.create(name, "r")
    for packet in container.demux(stream):
        yield from decoder.decode(packet)  # type: ignore[attr-defined]


def _after_seeking(
    container: InputContainer, stream: VideoStream, timestamp: int | None
) -> Iterator[av.VideoFrame] | None:
    """The frames from `timestamp` on, or None where seeking does not land on it."""
    if timestamp is None:
        return None
    # Streams without an index land late, so step further back each time.
    for seconds in (0, 2, 20):
        container.seek(timestamp - int(seconds / (stream.time_base or 1)), stream=stream)
        frames = _decode(container, stream)
        first = next((f for f in frames if f.pts is None or f.pts >= timestamp), None)
        if first is not None and first.pts == timestamp:
            return chain([first], frames)
    return None


def _deinterlaced(frames: Iterator[av.VideoFrame], like: av.VideoFrame) -> Iterator[av.VideoFrame]:
    graph = Graph()
    source = graph.add_buffer(
        width=like.width, height=like.height, format=like.format, time_base=like.time_base
    )
    graph.link_nodes(source, graph.add("bwdif", "mode=send_frame"), graph.add("buffersink"))
    graph.configure()
    for frame in chain(frames, [None]):
        graph.vpush(frame)
        while True:
            try:
                yield graph.vpull()
            except (av.BlockingIOError, av.EOFError):
                break


def _orientation(frame: av.VideoFrame) -> tuple[int, bool]:
    """Anticlockwise quarter turns, and whether to flip top to bottom before them."""
    matrix = frame.side_data.get(SideData.DISPLAYMATRIX)
    if matrix is None:
        return 0, False
    (a, b, _), (c, d, _), _ = np.frombuffer(bytes(matrix), np.int32).reshape(3, 3).astype(float)
    return round(frame.rotation / 90), bool(a * d < b * c)
