"""The device that `trainer.accelerator` stands for."""

import torch

from motiontex.errors import InputError
from motiontex.options import Config


def choose_device(settings: Config) -> torch.device:
    wanted = settings["accelerator"]
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    for kind, is_available in present.items():
        if wanted in ("auto", "gpu", kind) and is_available:
            return torch.device(kind)
    if wanted in ("gpu", *present):
        raise InputError(
            f"The trainer asks for a GPU ({wanted}), and PyTorch finds none. Use trainer=cpu, or "
            "trainer=ddp_cpu for several processes."
        )
    return torch.device("cpu")
