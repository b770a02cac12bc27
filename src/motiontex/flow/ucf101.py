"""UCF101 as it is distributed: class folders of clips, and the official split lists."""

import logging
import re
from pathlib import Path, PurePosixPath

from motiontex.errors import InputError
from motiontex.media.text import read_text

log = logging.getLogger(__name__)

ENTRY = re.compile(r"([\w-]+)[/\\](v_\w+_g\d+_c\d+\.avi)(?:\s+\d+)?", re.IGNORECASE)


def _advice(root: Path, splits: Path) -> str:
    return (
        "UCF101 comes from https://www.crcv.ucf.edu/data/UCF101.php. Unpack the class folders "
        f"into {root} (data.root) and the recognition split lists into {splits} (data.splits). "
        "experiment=msoe_synthetic needs no data."
    )


def read_split_list(path: Path) -> list[str]:
    """The clips that a list names, as Class/v_Class_g01_c01.avi."""
    clips = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if match := ENTRY.fullmatch(line.strip()):
            clips.append(f"{match[1]}/{match[2]}")
        elif line.strip():
            raise InputError(
                f"Line {number} of {path} is not like Class/v_Class_g01_c01.avi: {line[:80]!r}"
            )
    return list(dict.fromkeys(clips))


def group_of(clip: str) -> str:
    """Clips of one group are cut from the same video."""
    return PurePosixPath(clip).stem.lower().rpartition("_c")[0]


def split_lists(root: Path, splits: Path, split: int) -> list[Path]:
    """The training and the test list. They and the clips' folder must exist."""
    lists = [splits / f"{part}list{split:02d}.txt" for part in ("train", "test")]
    for path in (root, *lists):
        if not path.exists():
            raise InputError(f"{path} does not exist. {_advice(root, splits)}")
    return lists


def find_clips(root: Path, splits: Path, split: int) -> tuple[list[str], list[str]]:
    """The training and the validation clips that are on disk."""
    lists = split_lists(root, splits, split)
    training, validation = map(read_split_list, lists)
    if shared := {*map(group_of, training)} & {*map(group_of, validation)}:
        raise InputError(f"The group {min(shared)} is in both {lists[0].name} and {lists[1].name}.")
    found = []
    for listed, path in zip((training, validation), lists, strict=True):
        present = [clip for clip in listed if (root / clip).is_file()]
        if not present:
            raise InputError(f"No clip of {path.name} is in {root}. {_advice(root, splits)}")
        log.info(f"{path.name}: {len(present)} clips, {len(listed) - len(present)} absent")
        found.append(present)
    return found[0], found[1]
