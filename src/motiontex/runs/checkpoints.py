"""What a synthesis keeps in checkpoint/, and the check that its inputs are still the same."""

import hashlib
import json
from collections import UserDict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from torch import Tensor

from motiontex.errors import InputError
from motiontex.networks.msoe import FIRST_WEIGHTS, load_msoe
from motiontex.runs.folder import Config
from motiontex.storage import write_text
from motiontex.synthesis.method import Job, Request
from motiontex.synthesis.module import SynthesisModule
from motiontex.tensorfiles import load_tensors, save_tensors

FORMAT_VERSION = 1
STATE_VERSION = 2
SETTINGS = ("method", "preset", "loss", "frames", "canvas", "seed", "loop", "tile")


class ChunkFiles(UserDict[int, Tensor]):
    """Finished frames on disk, so that memory does not grow with the result's length."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def __setitem__(self, chunk: int, frames: Tensor) -> None:
        save_tensors(self._file(chunk), {"frames": frames}, "frames", FORMAT_VERSION)

    def __getitem__(self, chunk: int) -> Tensor:
        return load_tensors(self._file(chunk), "frames", FORMAT_VERSION)[0]["frames"]

    def _file(self, chunk: int) -> Path:
        return self.folder / f"chunk{chunk:06d}.safetensors"


def save_state(folder: Path, module: SynthesisModule) -> None:
    snapshot = module.snapshot()
    if module.trainer.is_global_zero:
        save_tensors(folder / "state.safetensors", snapshot, "checkpoint", STATE_VERSION)


def restore_state(folder: Path, module: SynthesisModule) -> None:
    if (file := folder / "state.safetensors").exists():
        snapshot, header = load_tensors(file, "checkpoint", STATE_VERSION)
        if header.get("version") == "1":
            # Its losses were defined a little differently, so no step might ever beat this one.
            snapshot.pop("lbfgs.loss", None)
        try:
            module.restore(snapshot)
        except KeyError as error:
            raise InputError(f"{file} is not a checkpoint: it lacks {error}.") from error


def fingerprints(config: Config, request: Request, job: Job) -> dict[str, str]:
    parts: dict[str, Iterable[Tensor]] = {
        "exemplar": request.exemplar.pixels.permute(0, 2, 3, 1),
        "appearance": request.look.pixels if request.look else [],
        "mask": [] if request.region is None else [request.region],
    }
    if isinstance(job, SynthesisModule):
        parts["VGG weights"] = job.streams.vgg.state_dict().values()
        parts["MSOE weights"] = (
            job.streams.msoe.state_dict().values() if "dynamics" in config["loss"] else []
        )
    prints = {name: _digest(tensors) for name, tensors in parts.items()}
    settings = json.dumps([config[key] for key in SETTINGS], sort_keys=True)
    return prints | {"settings": hashlib.sha256(settings.encode()).hexdigest()}


def with_original_weights(folder: Path, request: Request) -> Request:
    """A run that began with the MSOE weights of the first release goes on with them."""
    first = _digest(load_msoe(FIRST_WEIGHTS).state_dict().values())
    if request.recipe.msoe or _recorded(folder).get("MSOE weights") != first:
        return request
    return replace(request, recipe=replace(request.recipe, msoe=str(FIRST_WEIGHTS)))


def check_unchanged(folder: Path, prints: dict[str, str]) -> None:
    earlier = _recorded(folder)
    if earlier and (changed := [name for name in prints if earlier.get(name) != prints[name]]):
        raise InputError(
            f"The run cannot be resumed, as its {' and '.join(changed)} changed since it "
            "began. Restore the original, or start a new run."
        )


def record_inputs(folder: Path, prints: dict[str, str]) -> None:
    write_text(folder / "inputs.json", json.dumps({"format_version": FORMAT_VERSION, **prints}))


def _recorded(folder: Path) -> dict[str, str]:
    file = folder / "inputs.json"
    return json.loads(file.read_text()) if file.exists() else {}


def _digest(tensors: Iterable[Tensor]) -> str:
    digest = hashlib.sha256()
    for tensor in tensors:
        digest.update(tensor.contiguous().numpy().data)
    return digest.hexdigest()
