"""Videos of a generator in training."""

from pathlib import Path
from typing import Any

import lightning as L
import torch

from motiontex.media.writing import write_mp4
from motiontex.reporting.dashboards import Dashboard

SAMPLE_FRAMES = 48


class SampleVideos(L.Callback):
    """At each validation, a video from the same noise, to logs/ and the dashboard."""

    def on_validation_end(self, trainer: L.Trainer, module: Any) -> None:
        if not trainer.is_global_zero:
            return
        file = Path(trainer.default_root_dir, f"sample_{trainer.global_step:05d}.mp4")
        file.parent.mkdir(parents=True, exist_ok=True)
        video = torch.stack(list(module.generator.frames(SAMPLE_FRAMES)))
        write_mp4(file, video, module.generator.rate)
        Dashboard.of(trainer).log_video("sample", file, trainer.global_step)
