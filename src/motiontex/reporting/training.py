"""Pictures of the training of MSOE."""

from pathlib import Path
from typing import Any

import lightning as L

from motiontex.flow.augmentation import FlowBatch
from motiontex.reporting.dashboards import Dashboard
from motiontex.reporting.pictures import filter_sheet, flow_comparison


class FlowPictures(L.Callback):
    """At each validation, the filters and one flow estimate, to logs/ and the dashboard."""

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
        folder = Path(trainer.default_root_dir)
        folder.mkdir(parents=True, exist_ok=True)
        for name, picture in pictures.items():
            picture.save(folder / f"{name}.png")
            Dashboard.of(trainer).log_picture(name, picture, trainer.global_step)
