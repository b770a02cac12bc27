"""From what the user typed to a file: a path, a name in the data folder, or a built-in example."""

import logging
import os
from pathlib import Path

from motiontex.errors import InputError

log = logging.getLogger(__name__)

BUILT_IN = Path(__file__).parent / "clips"


def locate(name: str, data_dir: Path, role: str = "target") -> Path:
    for path in Path(name), data_dir / name:
        if os.path.exists(path):  # noqa: PTH110 (Path raises on a name that is too long)
            log.info(f"{role}: {path}")
            return path
    in_data, built_in = _visible(data_dir), _visible(BUILT_IN)
    matches = [path for path in in_data if path.stem == name]
    if len(matches) > 1:
        listed = " or ".join(path.name for path in matches)
        raise InputError(f"{role}={name} could be {listed} in {data_dir}. Add the extension.")
    if matches:
        log.info(f"{role}: {matches[0]}")
        return matches[0]
    if example := next((path for path in built_in if path.stem == name), None):
        log.info(f"{role}: the built-in example {name} (simulated)")
        return example
    if Path(name).suffix or os.sep in name:
        raise InputError(f"{role}: there is no file or folder at {name}.")
    known = ", ".join(dict.fromkeys(path.stem for path in built_in + in_data[:30]))
    raise InputError(f"{role}: {name!r} is not a file, a folder or a known name. Known: {known}.")


def _visible(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*"))
