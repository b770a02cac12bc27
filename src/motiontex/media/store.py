"""Where a clip's frames are kept: in memory or, if they are many, in a mapped scratch file."""

import logging
import mmap
import os
import shutil
import tempfile
from pathlib import Path
from typing import IO
from weakref import WeakValueDictionary

import numpy as np
import psutil

from motiontex.errors import InputError
from motiontex.media.memory import free_memory

log = logging.getLogger(__name__)

MOST_IN_MEMORY = 2 * 10**9  # bytes
RAM_DISKS = {"tmpfs", "ramfs", "devtmpfs"}
ADVICE = "Lower size or clip.frames, or set TMPDIR to a folder on a larger disk."

_mapped: WeakValueDictionary[int, mmap.mmap] = WeakValueDictionary()  # by address


class FrameStore:
    """Takes frames of one shape. `expected`, their number, may be wrong."""

    def __init__(self, shape: tuple[int, ...], expected: int) -> None:
        self.shape, self.count = shape, 0
        self.frames = np.empty((0, *shape), np.uint8)
        self.file: IO[bytes] | None = None
        self._make_room(max(expected, 1))

    def append(self, frame: np.ndarray) -> None:
        if self.file is None and self.count == len(self.frames):
            self._make_room(2 * self.count)
        if self.file is None:
            self.frames[self.count] = frame
        else:
            self._write(frame)
        self.count += 1

    def finish(self) -> np.ndarray:
        if self.file is None:
            return self.frames[: self.count]
        # The map keeps the nameless file alive, and the system deletes it however we end.
        with self.file:
            mapping = mmap.mmap(self.file.fileno(), 0)
        frames = np.frombuffer(mapping, np.uint8).reshape(self.count, *self.shape)
        _mapped[frames.ctypes.data] = mapping
        return frames

    def _make_room(self, count: int) -> None:
        kept, needed = self.frames[: self.count], count * int(np.prod(self.shape))
        if needed <= min(MOST_IN_MEMORY, free_memory() // 3):
            self.frames = np.empty((count, *self.shape), np.uint8)
            self.frames[: self.count] = kept
            return
        folder = scratch_folder(needed)
        log.info(f"The clip takes about {needed / 1e9:.1f} GB, so it is kept on disk, in {folder}.")
        self.file = tempfile.TemporaryFile(prefix="motiontex-", dir=folder)  # noqa: SIM115
        self.frames = np.empty((0, *self.shape), np.uint8)
        for frame in kept:
            self._write(frame)

    def _write(self, frame: np.ndarray) -> None:
        # Not through the map, where a full disk would kill the process.
        assert self.file is not None
        try:
            self.file.write(np.ascontiguousarray(frame).data)
            self.file.flush()
        except OSError as error:
            raise InputError(
                f"The clip cannot be kept on disk: {error.strerror}. {ADVICE}"
            ) from error


def release_pages(address: int) -> None:
    """Hand a mapped clip's pages back to the system's cache. They return when they are read."""
    if (mapping := _mapped.get(address)) is not None and hasattr(mmap, "MADV_DONTNEED"):
        mapping.madvise(mmap.MADV_DONTNEED)


def scratch_folder(needed: int) -> Path:
    """The first usual place that is on a real disk, and has the room."""
    for name in tempfile.gettempdir(), "/var/tmp", os.path.expanduser("~/.cache"), ".":  # noqa: PTH111
        folder = Path(name).resolve()
        usable = folder.is_dir() and os.access(folder, os.W_OK) and not _is_in_memory(folder)
        if usable and shutil.disk_usage(folder).free > 1.2 * needed:
            return folder
    raise InputError(
        f"The clip takes about {needed / 1e9:.1f} GB, more than memory or the disk holds. {ADVICE}"
    )


def _is_in_memory(folder: Path) -> bool:
    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    return next((kinds[one] for one in (folder, *folder.parents) if one in kinds), "") in RAM_DISKS
