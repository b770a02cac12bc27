"""Text files as editors save them."""

import codecs
from pathlib import Path

from motiontex.errors import InputError


def read_text(path: Path) -> str:
    """UTF-8, or the encoding that a byte-order mark names; any line ending becomes a newline."""
    raw = path.read_bytes()
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is in an unknown text encoding. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")
