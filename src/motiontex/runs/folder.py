"""A run's folder: claimed by one process, never overwritten unasked, and able to resume."""

import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from motiontex.errors import InputError
from motiontex.media.text import read_text
from motiontex.storage import write_text

Config = dict[str, Any]

CONFIG_VERSION = 1
OUTPUTS = (
    *("config.yaml", "video.mp4", "preview.gif", "frames", "metrics.json", "report.html"),
    *("checkpoint", "logs", "model.safetensors", "msoe.safetensors"),
)


def is_first_process() -> bool:
    """Under DDP only rank 0 writes."""
    names = ("RANK", "LOCAL_RANK", "NODE_RANK", "SLURM_PROCID")
    return all(os.environ.get(name, "0") == "0" for name in names)


def read_config(folder: Path) -> Config:
    path = folder / "config.yaml"
    if not path.is_file():
        raise InputError(f"There is no run to resume in {folder}: it has no config.yaml.")
    try:
        config = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    if not isinstance(config, dict) or config.pop("format_version", None) != CONFIG_VERSION:
        raise InputError(f"{path} was not written by a run of this or an earlier release.")
    return config


def refuse_to_overwrite(folder: Path) -> None:
    if (folder / "metrics.json").exists():
        raise InputError(
            f"{folder} holds a finished result. Choose another out=, or add overwrite=true."
        )
    for name in OUTPUTS:
        if (folder / name).exists():
            hint = "Continue that run with resume=, choose" if name == "config.yaml" else "Choose"
            raise InputError(
                f"{folder} already holds {name}. {hint} another out=, or add overwrite=true."
            )


def clear_outputs(folder: Path) -> None:
    for name in OUTPUTS:
        if (folder / name).is_dir() and not (folder / name).is_symlink():
            shutil.rmtree(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)


@dataclass
class Run:
    folder: Path
    config: Config
    command: str
    resuming: bool
    begun: bool = False
    started: float = field(default_factory=time.monotonic)

    def write_config(self) -> None:
        stored = {"format_version": CONFIG_VERSION, **self.config, "command": self.command}
        text = yaml.safe_dump(stored, sort_keys=False, allow_unicode=True)
        write_text(self.folder / "config.yaml", text)

    def begin(self, inputs: Sequence[Path] = ()) -> None:
        """Call once the input has passed its checks: only then is an old result removed."""
        if is_first_process():
            if not self.resuming:
                outputs = [(self.folder / name).resolve() for name in OUTPUTS]
                for path in inputs:
                    if any(map(path.resolve().is_relative_to, outputs)) or path == self.folder:
                        raise InputError(f"The run would overwrite its own input, {path}.")
                if self.config["overwrite"]:
                    clear_outputs(self.folder)
            self.write_config()
            (self.folder / "checkpoint").mkdir(exist_ok=True)
        self.begun = True


@contextmanager
def claim(folder: Path, config: Config, command: str, resuming: bool) -> Iterator[Run]:
    """Hold the folder for one run. A run that is refused before it begins leaves nothing."""
    run = Run(folder, config, command, resuming)
    if not is_first_process():
        yield run
        return
    lock = FileLock(folder / ".lock", blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another run is writing to {folder}.") from None
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from error
    recorded = False
    try:
        if not resuming and not config["overwrite"]:
            refuse_to_overwrite(folder)
        if not (folder / "config.yaml").exists():
            # Early, so that a run killed during start-up can be resumed too.
            run.write_config()
            recorded = True
        yield run
    finally:
        if recorded and not run.begun:
            (folder / "config.yaml").unlink(missing_ok=True)
        lock.release()
        with suppress(OSError):
            (folder / ".lock").unlink(missing_ok=True)
            folder.rmdir()
