"""The Python entry point, and the step from a Hydra config to a run, which the commands share."""

import difflib
import json
import os
import re
import shlex
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml
from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, InstantiationException, MissingConfigException
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from motiontex.errors import InputError, Interrupted, MotiontexError
from motiontex.overrides import PATH_KEYS, literal, quote
from motiontex.runs.folder import Config, Run, claim, read_config
from motiontex.runs.options import ABSENT, TEXT, check_options, look_up

if TYPE_CHECKING:
    from numpy import ndarray
    from torch import Tensor

    from motiontex.result import Result

ARRAY = "<array>"
FREE_ON_RESUME = ("trainer", "logger", "checkpoint_seconds")


def synthesize(
    target: "str | os.PathLike[str] | ndarray | Tensor | None" = None, **options: Any
) -> "Result":
    """Synthesise a video from `target`: a path, a built-in name, an array or a tensor.

    The options are the keys of `motiontex-synthesize`; nested ones are dicts, as in
    `clip={"start": 10}`. Without `out`, the files live in a temporary folder until `save()`.
    """
    from motiontex.result import Result
    from motiontex.runs.synthesis import run_synthesis

    given = options if target is None else {"target": target, **options}
    arrays = {k: v for k in ("target", "appearance", "mask") if hasattr(v := given.get(k), "shape")}
    overrides = list(_as_overrides(given | dict.fromkeys(arrays, ARRAY)))
    scratch = tempfile.TemporaryDirectory(prefix="motiontex-")
    batches: list[Tensor] = []
    with explained_errors():
        config = compose_config("synthesize", overrides)
        if "ddp" in config.trainer.strategy:
            raise InputError("DDP starts the program again for each rank: use the command line.")
        with open_run("synthesize", config, overrides, Path(scratch.name, "run")) as run:
            metrics = run_synthesis(run, build, arrays, keep=batches)
    return Result(batches, metrics, run.folder, scratch)


def compose_config(name: str, overrides: Sequence[str]) -> DictConfig:
    # The caller may be a Hydra app itself.
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_module("motiontex.conf", version_base="1.3"):
            return compose(name, list(overrides))
    finally:
        GlobalHydra.instance().hydra = callers


def build(node: Config, **arguments: Any) -> Any:
    """The object that a config node's `_target_` names."""
    try:
        return instantiate(_escaped(node), _partial_=True, _convert_="all")(**arguments)
    except InstantiationException as error:
        if isinstance(error.__cause__, MotiontexError):
            raise error.__cause__ from None
        raise InputError(str(error)) from error


@contextmanager
def open_run(
    program: str, composed: DictConfig, overrides: Sequence[str], default_folder: Path
) -> Iterator[Run]:
    """Claim the run's folder, with the config as composed or, for `resume`, as it was stored."""
    config: Any = OmegaConf.to_container(composed, resolve=True)
    _make_paths_absolute(config)
    keys = [override.partition("=")[0].lstrip("+~") for override in overrides]
    folder = Path(config["resume"] or config["out"] or default_folder).absolute()
    if config["resume"]:
        stored = read_config(folder)
        if ("method" in stored) != ("method" in config):
            raise InputError(f"The run in {folder} was not made by motiontex-{program}.")
        command = stored.pop("command", "")
        run_config = _continued(stored, config, keys)
    else:
        words = [
            f"{key}={look_up(config, key) or 'null'}" if key in PATH_KEYS else override
            for key, override in zip(keys, overrides, strict=True)
            if key not in ("out", "overwrite")
        ]
        command, run_config = shlex.join([f"motiontex-{program}", *words]), config
    with claim(folder, run_config, command, resuming=bool(config["resume"])) as run:
        hint = f"To go on: motiontex-{program} {shlex.quote(f'resume={folder}')}"
        try:
            yield run
        except (KeyboardInterrupt, Interrupted) as error:
            raise Interrupted(f"{str(error) or 'Stopped.'} {hint * run.begun}".strip()) from None
        except OSError as error:
            where = f" ({error.filename})" if error.filename else ""
            kept = f" The last checkpoint is kept. {hint}" * run.begun
            raise MotiontexError(f"{error.strerror or error}{where}.{kept}") from error


@contextmanager
def explained_errors() -> Iterator[None]:
    """Turns Hydra's complaints about the options into one plain message."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        known = f" Known: {', '.join(error.options)}." if error.options else ""
        raise InputError(f"There is no {group or 'config'} called {name!r}.{known}") from error
    except (HydraException, OmegaConfBaseException) as error:
        if unknown := re.match(r"Could not override '([^']+)'", str(error)):
            close = difflib.get_close_matches(unknown[1], _all_keys(), n=1)
            advice = f"Did you mean {close[0]}?" if close and close[0] != unknown[1] else ""
            raise InputError(
                f"There is no key {unknown[1]!r} for this method or experiment. "
                + (advice or "--cfg job lists the keys.")
            ) from error
        raise InputError(f"The options cannot be read: {str(error) or error.__cause__}") from error
    except yaml.YAMLError as error:
        raise InputError(f"A config file is not valid YAML in UTF-8: {error}") from error
    except UnicodeDecodeError as error:
        raise InputError("A config file is not in UTF-8. Save it again as UTF-8.") from error


def _continued(stored: Config, asked: Config, keys: Sequence[str]) -> Config:
    """A stored config, with the device or the logger changed if asked."""
    for key in keys:
        top, _, leaf = key.partition(".")
        if top in FREE_ON_RESUME and leaf:
            stored[top][leaf] = look_up(asked, key)
        elif top == "trainer":
            stored[top] = asked[top] | {"max_steps": stored[top]["max_steps"]}
        elif top in FREE_ON_RESUME:
            stored[top] = asked[top]
        elif top not in ("resume", "overwrite") and look_up(asked, key) != look_up(stored, key):
            raise InputError(
                f"{key} differs from the run being resumed. resume= needs no other option, and "
                f"only {', '.join(FREE_ON_RESUME)} can change."
            )
    return stored


def _make_paths_absolute(config: Config) -> None:
    """So that a run resumes from any directory. Names that are not paths stay as they are."""
    check_options(config, dict.fromkeys(PATH_KEYS, TEXT.or_null()))
    for key in PATH_KEYS:
        if (value := look_up(config, key)) not in (ABSENT, None):
            path = os.path.expanduser(value)  # noqa: PTH111 (Path raises on an unknown ~user)
            may_be_name = key in ("target", "appearance", "mask", "vgg")
            if not may_be_name or os.path.exists(path):  # noqa: PTH110
                parent, _, leaf = key.rpartition(".")
                (config[parent] if parent else config)[leaf] = os.path.abspath(path)  # noqa: PTH100


def _as_overrides(options: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in options.items():
        if isinstance(value, Mapping):
            yield from _as_overrides(value, f"{prefix}{key}.")
        elif isinstance(value, str | os.PathLike):
            text = os.fspath(value)
            plain = prefix + key not in PATH_KEYS and text.isascii() and text.isidentifier()
            yield f"{prefix}{key}={text if plain else quote(text)}"
        else:
            yield f"{prefix}{key}={json.dumps(value, default=lambda array: array.tolist())}"


def _escaped(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _escaped(value) for key, value in node.items()}
    return literal(node) if isinstance(node, str) else node


def _all_keys() -> list[str]:
    def walk(node: Any, prefix: str) -> Iterator[str]:
        for key, value in node.items() if isinstance(node, dict) else ():
            yield prefix + key
            yield from walk(value, f"{prefix}{key}.")

    configs = (OmegaConf.to_container(compose_config(n, [])) for n in ("synthesize", "train"))
    return ["experiment", *(key for config in configs for key in walk(config, ""))]
