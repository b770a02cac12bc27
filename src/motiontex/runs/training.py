"""A run of train.py."""

import json
import logging
import pickle
import time
from pathlib import Path
from typing import Any

import lightning as L
import torch

from motiontex.errors import InputError
from motiontex.flow.augmentation import FlowBatch
from motiontex.flow.data import SyntheticMotion
from motiontex.flow.module import FORMAT_VERSION, FlowModule
from motiontex.networks.hardware import reusing_memory
from motiontex.networks.msoe import save_msoe
from motiontex.reporting.dashboards import Dashboard, open_dashboard
from motiontex.reporting.pictures import filter_sheet, flow_comparison
from motiontex.reporting.progress import Progress
from motiontex.runs.folder import Run, is_first_process
from motiontex.runs.interruption import Checkpoints, stop_requests
from motiontex.runs.trainer import build_trainer, check_device, quiet_lightning
from motiontex.storage import atomic, write_text

log = logging.getLogger(__name__)


class TrainingPictures(L.Callback):
    """At each validation, the filters and one flow estimate, to logs/ and the dashboard."""

    def __init__(self, folder: Path, dashboard: Dashboard) -> None:
        self.folder, self.dashboard = folder, dashboard

    def on_validation_batch_start(
        self, trainer: L.Trainer, module: Any, batch: FlowBatch, index: int, *_: Any
    ) -> None:
        if index or not trainer.is_global_zero:
            return
        network = module.network.folded()
        pictures = {
            "filters": filter_sheet(network.filters.weight),
            "flow": flow_comparison(batch.pairs[0, 0], batch.flow[0], network(batch.pairs[:1])[0]),
        }
        self.folder.mkdir(exist_ok=True)
        for name, picture in pictures.items():
            picture.save(self.folder / f"{name}.png")
            self.dashboard.log_picture(name, picture)


def run_training(run: Run, data: SyntheticMotion) -> dict[str, float]:
    """Train, export msoe.safetensors, and return the final figures."""
    config = run.config
    steps = config["trainer"]["max_steps"]
    checkpoint = run.folder / "checkpoint" / "last.ckpt"
    resumed = run.resuming and checkpoint.exists()
    check_device(config["trainer"])
    if resumed:
        _check_checkpoint(checkpoint)
    run.begin()
    torch.manual_seed(config["seed"])
    module = FlowModule(**config["model"], seed=config["seed"])
    if is_first_process():
        # Before the other ranks start: they would time out waiting for hours of labelling.
        data.prepare_data()

    def save() -> None:
        if trainer.is_global_zero:
            with atomic(checkpoint) as scratch:
                trainer.save_checkpoint(scratch)
        else:
            trainer.save_checkpoint(checkpoint)  # joins the barrier, and writes nothing

    with (
        quiet_lightning(),
        reusing_memory(),
        open_dashboard(run.folder, config, is_first_process()) as dashboard,
        stop_requests() as stop,
    ):
        trainer = build_trainer(
            config["trainer"],
            logger=dashboard.loggers,
            callbacks=[
                Progress("Training", lambda: module.global_step / steps),
                TrainingPictures(run.folder / "logs", dashboard),
                Checkpoints(save, stop, config["checkpoint_seconds"]),
            ],
            val_check_interval=config["validate_every"],
            check_val_every_n_epoch=None,
            log_every_n_steps=min(20, steps),
            gradient_clip_val=5.0,
        )
        trainer.fit(module, data, ckpt_path=checkpoint if resumed else None, weights_only=True)
        save()
        (validation,) = trainer.validate(module, data, verbose=False)
        figures = {name.replace("/", "_"): value for name, value in validation.items()}
        figures |= {"steps": steps, "seconds": round(time.monotonic() - run.started, 1)}
        if trainer.is_global_zero:
            save_msoe(module.network.folded(), run.folder / "msoe.safetensors")
            write_text(run.folder / "metrics.json", json.dumps(figures, indent=2) + "\n")
            dashboard.log_results(figures)
    log.info(
        f"Validation endpoint error {figures['val_epe']:.3f} px (zero flow: "
        f"{figures['val_zero_flow_epe']:.3f}). Weights: {run.folder / 'msoe.safetensors'}"
    )
    return figures


def _check_checkpoint(path: Path) -> None:
    try:
        version = torch.load(path, map_location="cpu", weights_only=True)["motiontex_format"]
    except (pickle.UnpicklingError, RuntimeError, EOFError, OSError, LookupError) as error:
        raise InputError(f"{path} is not a readable training checkpoint.") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}. Upgrade motiontex.")
