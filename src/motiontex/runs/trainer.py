"""The Lightning Trainer that both commands use."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import lightning as L
from lightning.pytorch.accelerators import CUDAAccelerator, MPSAccelerator
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from motiontex.errors import InputError
from motiontex.runs.folder import Config


def check_device(settings: Config) -> None:
    cuda, mps = CUDAAccelerator.is_available, MPSAccelerator.is_available
    wanted = settings["accelerator"]
    if wanted in ("gpu", "cuda", "mps") and not (
        (wanted != "mps" and cuda()) or (wanted != "cuda" and mps())
    ):
        raise InputError(
            f"The trainer asks for a GPU ({wanted}), and PyTorch finds none. Use trainer=cpu, or "
            "trainer=ddp_cpu for several processes."
        )


def build_trainer(settings: Config, **arguments: Any) -> L.Trainer:
    check_device(settings)
    defaults = {
        "enable_checkpointing": False,
        "enable_model_summary": False,
        "enable_progress_bar": False,
        "num_sanity_val_steps": 0,
        "use_distributed_sampler": False,
    }
    try:
        return L.Trainer(**{**defaults, **arguments, **settings})
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise InputError(f"The trainer's settings are wrong: {error}") from error


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Lightning's banners and data-loader advice do not apply to these runs."""
    names = ("lightning", "lightning.pytorch", "lightning.fabric")
    loggers = {logger: logger.level for logger in map(logging.getLogger, names)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in loggers.items():
                logger.setLevel(level)
