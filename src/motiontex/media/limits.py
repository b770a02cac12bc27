"""Bounds on size and length, checked before anything is allocated."""

import psutil

from motiontex.errors import InputError

MAX_SOURCE_PIXELS = 150_000_000
MAX_SIDE = 8192
MAX_FRAMES = 1_000_000


def check_source_size(name: object, height: int, width: int) -> None:
    if height * width > MAX_SOURCE_PIXELS:
        raise InputError(
            f"{name} is {width} x {height}, above the limit of {MAX_SOURCE_PIXELS:,} pixels."
        )


def check_memory(needed_bytes: float, purpose: str, advice: str) -> None:
    available = psutil.virtual_memory().available
    if needed_bytes > available:
        raise InputError(
            f"{purpose} needs about {needed_bytes / 1e9:.1f} GB of memory, and "
            f"{available / 1e9:.1f} GB is free. {advice}"
        )
