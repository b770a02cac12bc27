"""A run's folder: claimed by one process, never overwritten unasked, and able to resume."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import yaml
from filelock import FileLock, Timeout

from motiontex.errors import InputError
from motiontex.media.text import read_text
from motiontex.options import Config
from motiontex.runs.checking import Checked
from motiontex.runs.clusters import is_first_process
from motiontex.runs.migration import CONFIG_VERSION, FILES_OF_VERSION_1
from motiontex.runs.trainer_arguments import is_distributed
from motiontex.storage import write_text

CONFIG, METRICS, REPORT, CHECKPOINT = "config.yaml", "metrics.json", "report.html", "checkpoint"
COMMON_FILES = (CONFIG, METRICS, REPORT, CHECKPOINT, "logs")
METRICS_VERSION = 1


def read_config(folder: Path) -> Config:
    """config.yaml as it is, with its `format_version` and `command`."""
    path = folder / CONFIG
    if not path.is_file():
        raise InputError(f"There is no run to resume or read in {folder}: it has no {CONFIG}.")
    try:
        config = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from error
    versions = range(1, CONFIG_VERSION + 1)
    if not isinstance(config, dict) or config.get("format_version") not in versions:
        raise InputError(f"{path} was not written by a run of this or an earlier release.")
    return config


def run_files(folder: Path, own: Sequence[str] = ()) -> list[str]:
    """The names that a new run would write, and those that the run in the folder wrote."""
    try:
        earlier = read_config(folder).get("files", FILES_OF_VERSION_1)
    except InputError:
        earlier = ()
    present = {path.name for path in folder.glob("*")}
    return [*COMMON_FILES, *own, *(name for name in earlier if name in present)]


def refuse_to_overwrite(folder: Path, own: Sequence[str] = ()) -> None:
    if (folder / METRICS).exists():
        raise InputError(
            f"{folder} holds a finished result. Choose another out=, or add overwrite=true."
        )
    for name in run_files(folder, own):
        if (folder / name).exists():
            hint = "Continue that run with resume=, choose" if name == CONFIG else "Choose"
            raise InputError(
                f"{folder} already holds {name}. {hint} another out=, or add overwrite=true."
            )


def clear_outputs(folder: Path, own: Sequence[str] = ()) -> None:
    for name in run_files(folder, own):
        if (folder / name).is_dir() and not (folder / name).is_symlink():
            shutil.rmtree(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)


@dataclass
class Run:
    folder: Path
    config: Config  # in today's shape, and checked
    stored: Config  # config.yaml. An earlier release's keeps its shape, since it is hashed
    checked: Checked
    resuming: bool
    begun: bool = False
    accelerator: str = "cpu"  # the kind of device, once it is chosen
    started: float = field(default_factory=time.monotonic)

    @property
    def writes(self) -> bool:
        return is_first_process() or not is_distributed(self.config["trainer"])

    @property
    def version(self) -> int:
        """Of the release that began the run."""
        return self.stored["format_version"]

    @property
    def files(self) -> Sequence[str]:
        return self.stored.get("files", FILES_OF_VERSION_1)

    @property
    def is_finished(self) -> bool:
        return self.resuming and (self.folder / METRICS).exists()

    def write_config(self) -> None:
        text = yaml.safe_dump(self.stored, sort_keys=False, allow_unicode=True)
        write_text(self.folder / CONFIG, text)

    def begin(self, inputs: Sequence[Path] = ()) -> None:
        """Call once the input has passed its checks: only then is an old result removed."""
        if self.writes:
            if not self.resuming:
                outputs = [(self.folder / n).resolve() for n in run_files(self.folder, self.files)]
                for path in inputs:
                    if any(map(path.resolve().is_relative_to, outputs)) or path == self.folder:
                        raise InputError(f"The run would overwrite its own input, {path}.")
                if self.config["overwrite"]:
                    clear_outputs(self.folder, self.files)
            self.write_config()
            (self.folder / CHECKPOINT).mkdir(exist_ok=True)
        self.begun = True


@contextmanager
def claim(run: Run) -> Iterator[None]:
    """Hold the folder for one run. A run that is refused before it begins leaves nothing."""
    if not run.writes:
        yield
        return
    folder = run.folder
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
        if not run.resuming and not run.config["overwrite"]:
            refuse_to_overwrite(folder, run.files)
        if not (folder / CONFIG).exists():
            # Early, so that a run killed during start-up can be resumed too.
            run.write_config()
            recorded = True
        yield
    finally:
        if recorded and not run.begun:
            (folder / CONFIG).unlink(missing_ok=True)
        lock.release()
        with suppress(OSError):
            (folder / ".lock").unlink(missing_ok=True)
            folder.rmdir()
