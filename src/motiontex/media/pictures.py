"""Still and animated pictures through Pillow, which knows EXIF, ICC profiles and animated WebP."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import numpy as np
from natsort import natsorted, ns
from PIL import Image, ImageCms, ImageOps

from motiontex.errors import InputError
from motiontex.media.limits import check_source_size

log = logging.getLogger(__name__)

SUFFIXES = {".png", ".apng", ".jpg", ".jpeg", ".webp", ".bmp", ".tif", ".tiff", ".ppm", ".pgm"}
FORMATS = ("PNG", "JPEG", "WEBP", "BMP", "TIFF", "PPM")
DEFAULT_RATE = Fraction(25)


class PictureFile:
    """One picture, or the frames of an APNG, a WebP or a TIFF."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with _opened(path) as image:
            # A phone's MPO holds a depth map or a thumbnail, not a second frame.
            self.length = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            image.load()
            milliseconds = round(image.info.get("duration") or 0)
        self.rate = Fraction(1000, milliseconds) if milliseconds else DEFAULT_RATE

    def frames(self, start: int, stride: int) -> Iterator[Image.Image]:
        with _opened(self.path) as image:
            for index in range(start, self.length, stride):
                image.seek(index)
                yield _as_shown(image)


class FrameFolder:
    """The pictures in a folder, in natural order. Hidden and other files are passed over."""

    rate = DEFAULT_RATE

    def __init__(self, path: Path) -> None:
        visible = (file for file in path.iterdir() if not file.name.startswith("."))
        pictures = (file for file in visible if file.suffix.lower() in SUFFIXES and file.is_file())
        self.files = natsorted(pictures, key=lambda file: file.stem, alg=ns.IGNORECASE)
        self.length = len(self.files)
        if not self.files:
            raise InputError(f"The folder {path} holds no frames ({', '.join(sorted(SUFFIXES))}).")

    def frames(self, start: int, stride: int) -> Iterator[Image.Image]:
        size = None
        for file in self.files[start::stride]:
            with _opened(file) as image:
                frame = _as_shown(image)
            size = size or frame.size
            if frame.size != size:
                raise InputError(
                    f"{file} is {frame.width} x {frame.height}, but the frames before it are "
                    f"{size[0]} x {size[1]}. All frames must have one size."
                )
            yield frame


def is_picture(path: Path) -> bool:
    """Judged by content, since a suffix can be wrong."""
    with path.open("rb") as file:
        head = file.read(12)
    signatures = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"BM", b"P5", b"P6")
    return head.startswith(signatures) or head[8:] == b"WEBP"


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    try:
        with Image.open(path, formats=FORMATS) as image:
            check_source_size(path, image.height, image.width)
            yield image
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, EOFError, Image.DecompressionBombError) as error:
        raise InputError(f"{path} is not a readable picture: {error}") from error


def _as_shown(image: Image.Image) -> Image.Image:
    """Upright 8-bit sRGB, with alpha if the file has any."""
    image = ImageOps.exif_transpose(image)
    if image.mode.startswith("I") or image.mode == "F":
        # Pillow's own conversion clips deep grey instead of scaling it.
        values = np.asarray(image)
        white = 1 if image.mode == "F" else 65535
        grey = Image.fromarray((values / white * 255).round().clip(0, 255).astype(np.uint8))
        if "transparency" in image.info:
            grey.putalpha(Image.fromarray(values != image.info["transparency"]).convert("L"))
        image = grey
    mode = "RGBA" if image.has_transparency_data else "RGB"
    if (profile := image.info.get("icc_profile")) and image.mode in {mode, "CMYK"}:
        srgb = ImageCms.createProfile("sRGB")
        try:
            converted = ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode=mode)
            image = converted or image
        except ImageCms.PyCMSError:
            log.warning("A picture's colour profile is unreadable; it is taken as sRGB.")
    return image.convert(mode)
