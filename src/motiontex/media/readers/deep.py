"""Pictures of more than 8 bits through OpenImageIO: EXR, Radiance, DPX and deep TIFF."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from motiontex.errors import InputError
from motiontex.media.limits import check_memory, check_source_size, of_one_size
from motiontex.media.readers import Source
from motiontex.media.readers.colour import BT709, encoded, with_bt709_primaries
from motiontex.media.readers.pictures import as_shown

LINEAR_FORMATS = ("openexr", "hdr")
LONG_NAMES = {"red": "r", "green": "g", "blue": "b", "alpha": "a"}
MAIN_LAYERS = ("", "combined", "beauty", "rgba", "rgb")  # as renderers name the finished picture


class DeepFile(Source):
    """One picture, or a TIFF's pages. `white` is the stored value to show as white."""

    def __init__(self, path: Path, white: float | None = None) -> None:
        self.name = self.path = path
        self.white = white
        with self._opened() as file:
            spec, kind = file.spec(), file.format_name()
            self.linear = kind in LINEAR_FORMATS
            self.premultiplied = kind != "dpx" and not spec.getattribute("oiio:UnassociatedAlpha")
            self.bits = spec.getattribute("oiio:BitsPerSample") or 8 * spec.format.size()
            self.is_log = spec.getattribute("dpx:Transfer") in ("Logarithmic", "Printing density")
            # An EXR's further parts are layers, not frames.
            pages = (page for page in count(1) if kind != "tiff" or not file.seek_subimage(page, 0))
            self.length = next(pages)

    def frames(self, start: int, stride: int) -> Iterator[np.ndarray]:
        return of_one_size(self._pages(range(start, self.length or 0, stride)))

    def stored_colours(self, page: int) -> np.ndarray:
        with self._opened() as file:
            return self._read(file, page)[..., :3]

    def _pages(self, pages: range) -> Iterator[tuple[str, np.ndarray]]:
        with self._opened() as file:
            for page in pages:
                image = Image.fromarray(self._bytes(self._read(file, page), file.spec()))
                image.getexif()[ExifTags.Base.Orientation] = file.spec().getattribute("Orientation")
                if not self.linear and (icc := file.spec().getattribute("ICCProfile")) is not None:
                    image.info["icc_profile"] = bytes(icc)
                yield f"Frame {page} of {self.path}", as_shown(image)

    def _bytes(self, values: np.ndarray, spec: Any) -> np.ndarray:
        full = np.iinfo(values.dtype).max if values.dtype.kind in "iu" else 1
        levels = np.nan_to_num(values.astype(np.float32), posinf=1e9, neginf=0)
        white = self.white or full
        levels[..., :3] /= white
        # Alpha may use the whole range where the colours do not.
        levels[..., 3:] /= full if white < levels[..., 3:].max(initial=0) <= full else white
        pixels = (levels.clip(0, 1) * 255).round().astype(np.uint8)
        if self.linear:
            primaries = spec.getattribute("chromaticities") or BT709
            light = with_bt709_primaries(np.ascontiguousarray(levels[..., :3]), primaries)
            pixels[..., :3] = encoded(light, srgb=True)
        return pixels

    def _read(self, file: Any, page: int) -> np.ndarray:
        """(H, W, 3 or 4) as stored, in the window that is meant to be shown."""
        file.seek_subimage(page, 0)
        spec = file.spec()
        check_source_size(self.path, spec.height, spec.width)
        check_source_size(self.path, spec.full_height, spec.full_width)
        chosen = _colour_channels(spec.channelnames)
        first, last = min(chosen), max(chosen) + 1
        needed = 4 * spec.height * spec.width * spec.depth * (last - first + 12)
        check_memory(needed, f"Reading {self.path}", "Export it smaller, or with fewer layers.")
        values = file.read_image(page, 0, first, last, "float" if self.linear else spec.format)
        if values is None or values.ndim != 3:
            raise InputError(f"{self.path} is not a readable picture: {file.geterror()}")
        values = values[..., [index - first for index in chosen]]
        return _in_display_window(values, spec) if self.linear else values

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import OpenImageIO as oiio

        settings = oiio.ImageSpec()
        settings.attribute("oiio:UnassociatedAlpha", 1)  # leave straight alpha as it is
        file = oiio.ImageInput.open(str(self.path.absolute()), settings)
        if file is None:
            raise InputError(f"{self.path} is not a readable picture: {oiio.geterror()}")
        try:
            yield file
        finally:
            file.geterror()  # or it is printed
            file.close()


def _colour_channels(names: tuple[str, ...]) -> list[int]:
    """Where red, green, blue and any alpha are. Grey counts for all three colours."""
    layers: dict[str, dict[str, int]] = {}
    for index, name in enumerate(names):
        layer, _, channel = name.lower().rpartition(".")
        layers.setdefault(layer, {})[LONG_NAMES.get(channel, channel)] = index
    coloured = [layer for layer, channels in layers.items() if set("rgb") <= set(channels)]
    main = (layer for layer in coloured if layer.rpartition(".")[2] in MAIN_LAYERS)
    channels = layers[next(main, (coloured or list(layers))[0])]
    colours = [channels[c] for c in "rgb"] if coloured else [channels.get("y", 0)] * 3
    return [*colours, channels["a"]] if channels.get("a", colours[0]) != colours[0] else colours


def _in_display_window(values: np.ndarray, spec: Any) -> np.ndarray:
    """A renderer stores only the box that holds something, or more than the frame."""
    top, left = spec.y - spec.full_y, spec.x - spec.full_x
    shown = np.zeros((spec.full_height, spec.full_width, values.shape[2]), values.dtype)
    window = shown[max(top, 0) :, max(left, 0) :]
    part = values[max(-top, 0) :, max(-left, 0) :][: window.shape[0], : window.shape[1]]
    window[: part.shape[0], : part.shape[1]] = part
    return shown
