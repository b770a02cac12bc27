"""Pictures of the training of MSOE."""

from pathlib import Path
from typing import Any

import lightning as L
import torch
import torch.nn.functional as F
from PIL import Image
from torch import Tensor
from torchvision.utils import make_grid

from motiontex.flow.augmentation import FlowBatch
from motiontex.reporting.dashboards import Dashboard
from motiontex.reporting.pictures import colour_flows, to_picture


def flow_comparison(frame: Tensor, label: Tensor, prediction: Tensor) -> Image.Image:
    """A grey frame, its label and the prediction, side by side."""
    panels = [frame.cpu().expand(3, -1, -1), *colour_flows([label, prediction])]
    return to_picture(make_grid(panels))


def filter_sheet(filters: Tensor) -> Image.Image:
    """The (32, 2, 11, 11) filters, each with its two time steps side by side."""
    scaled = filters / filters.abs().amax((1, 2, 3), keepdim=True) / 2 + 0.5
    sheet = make_grid(torch.cat([scaled[:, :1], scaled[:, 1:]], dim=3), nrow=4)
    return to_picture(F.interpolate(sheet[None], scale_factor=5)[0])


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
