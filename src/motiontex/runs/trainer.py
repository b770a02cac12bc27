"""The Lightning Trainer that both commands use."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import lightning as L
from lightning.pytorch.callbacks import Checkpoint, ModelSummary, ProgressBar
from lightning.pytorch.plugins.environments import ClusterEnvironment, LightningEnvironment
from lightning.pytorch.utilities import rank_zero_only
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from motiontex.building import build, build_nested, is_buildable
from motiontex.errors import InputError
from motiontex.options import Config
from motiontex.runs.callbacks import Progress
from motiontex.runs.clusters import starts_own_ranks_in_slurm
from motiontex.runs.folder import Run
from motiontex.runs.trainer_arguments import is_distributed

SWITCHES = {
    "enable_checkpointing": Checkpoint,
    "enable_model_summary": ModelSummary,
    "enable_progress_bar": ProgressBar,
}
BANNERS = (
    *("lightning.pytorch.utilities.rank_zero", "lightning.fabric.utilities.rank_zero"),
    *("lightning.fabric.utilities.distributed", "lightning.pytorch.accelerators.cuda"),
)


def build_trainer(
    run: Run,
    callbacks: Sequence[L.Callback],
    progress: Progress,
    defaults: Config,
    ignoring: Sequence[str] = (),
) -> L.Trainer:
    """The `trainer` config wins over `defaults`, and the user's callbacks come before ours."""
    given = {k: build_nested(v) for k, v in run.config["trainer"].items() if k not in ignoring}
    theirs = _users_callbacks(run.config["callbacks"], given.pop("callbacks", None))
    if given.get("logger") is True:
        del given["logger"]
    _place(given, run)
    switches: Config = {
        k: any(isinstance(one, kind) for one in theirs) for k, kind in SWITCHES.items()
    }
    own_bar = "enable_progress_bar" not in given and not switches["enable_progress_bar"]
    settings: Config = {
        "num_sanity_val_steps": 0,
        "use_distributed_sampler": False,
        "default_root_dir": run.folder / "logs",
        "callbacks": [*theirs, *[progress] * own_bar, *callbacks],
    }
    try:
        trainer = L.Trainer(**settings | switches | defaults | given)
    except (MisconfigurationException, ModuleNotFoundError, TypeError, ValueError) as error:
        named = ", ".join(
            f"trainer.{name}={value}" for name, value in run.config["trainer"].items()
        )
        raise InputError(f"Lightning refuses one of {named}: {error}") from error
    # Lightning's SIGTERM handler broadcasts, which deadlocks a rank that waits in a collective.
    trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
    return trainer


def _place(arguments: Config, run: Run) -> None:
    """Settle the device and the cluster, both of which Lightning can guess wrongly."""
    if isinstance(arguments["accelerator"], str):
        arguments["accelerator"] = run.accelerator
        if run.accelerator == "cpu" and isinstance(arguments["devices"], list):
            arguments["devices"] = len(arguments["devices"])
    plugins = arguments.get("plugins") or []
    plugins = plugins if isinstance(plugins, list) else [plugins]
    alone = not is_distributed(run.config["trainer"])
    if alone:
        rank_zero_only.rank = 0  # type: ignore[attr-defined]
    has_cluster = any(isinstance(one, ClusterEnvironment) for one in plugins)
    if (alone or starts_own_ranks_in_slurm()) and not has_cluster:
        arguments["plugins"] = [*plugins, LightningEnvironment()]


def _users_callbacks(group: Config, argument: Any) -> list[L.Callback]:
    nodes = [group] if is_buildable(group) else [node for node in group.values() if node]
    listed = argument if isinstance(argument, list) else [argument] * (argument is not None)
    built: list[Any] = [*(build(node) if is_buildable(node) else node for node in nodes), *listed]
    for one in built:
        if not isinstance(one, L.Callback):
            raise InputError(
                "Each of callbacks and trainer.callbacks needs a _target_ that names a Lightning "
                f"callback, unlike {one!r}."
            )
    return built


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Lightning's banners and data-loader advice do not apply to these runs."""
    loggers = {logger: logger.level for logger in map(logging.getLogger, BANNERS)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        except MisconfigurationException as error:
            raise InputError(f"The trainer's settings are wrong: {error}") from error
        finally:
            for logger, level in loggers.items():
                logger.setLevel(level)
