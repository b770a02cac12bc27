"""The loggers of a run: always CSV, and Weights & Biases when asked."""

import logging
import os
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from lightning import Callback
from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger
from PIL.Image import Image
from torch import Tensor

from motiontex.media.writing import write_mp4

log = logging.getLogger(__name__)


@dataclass
class Dashboard:
    loggers: list[Logger]
    wandb: WandbLogger | None = None

    def log_video(self, name: str, file: Path) -> None:
        if self.wandb:
            self.wandb.log_video(name, [str(file)], format=["mp4"])

    def log_picture(self, name: str, picture: Image) -> None:
        if self.wandb:
            self.wandb.log_image(name, [picture])

    def log_results(self, results: Mapping[str, Any]) -> None:
        if self.wandb:
            figures = {f"result/{k}": v for k, v in results.items() if isinstance(v, int | float)}
            self.wandb.log_metrics(figures)


class VideosInProgress(Callback):
    """Sends the frames being optimised to W&B, at each tenth of the job."""

    def __init__(
        self,
        dashboard: Dashboard,
        frames: Callable[[], Tensor],
        share_done: Callable[[], float],
        rate: Fraction,
        scratch: Path,
    ) -> None:
        self.dashboard, self.frames, self.share_done = dashboard, frames, share_done
        self.rate, self.scratch, self.tenths = rate, scratch, 0

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        if self.dashboard.wandb and (tenths := int(10 * self.share_done())) > self.tenths:
            self.tenths, file = tenths, self.scratch / f"progress{tenths}.mp4"
            write_mp4(file, self.frames(), self.rate)
            self.dashboard.log_video("progress/video", file)


@contextmanager
def open_dashboard(folder: Path, config: dict[str, Any], writes: bool) -> Iterator[Dashboard]:
    """`writes` is false on the other ranks of DDP, where Lightning's loggers do nothing."""
    csv = CSVLogger(folder, name="logs")
    settings = config["logger"]
    if settings["kind"] != "wandb" or not writes:
        yield Dashboard([csv])
        return

    import wandb

    offline = settings["offline"] or os.environ.get("WANDB_MODE") in ("offline", "dryrun")
    offline = offline or not _logged_in()
    run = wandb.init(
        project=settings["project"],
        entity=settings["entity"],
        group=settings["group"],
        name="/".join(filter(None, [settings["group"], folder.name])),
        dir=folder,
        config=config,
        mode="offline" if offline and os.environ.get("WANDB_MODE") != "disabled" else None,
        reinit="create_new",
        settings=wandb.Settings(silent=True, console="off"),
    )
    if offline:
        where = shlex.quote(str(Path(run.dir).parent))
        log.info(f"W&B is offline. To upload this run: wandb login; wandb sync {where}")
    else:
        log.info(f"W&B: {run.url}")
    exit_code = 1
    try:
        tracker = WandbLogger(experiment=run, save_dir=folder)
        yield Dashboard([csv, tracker], tracker)
        exit_code = 0
    finally:
        # Otherwise the next job of a sweep would log into this run.
        run.finish(exit_code)


def _logged_in() -> bool:
    """Looks where the client does, without its prompt and without the network."""
    from requests.utils import get_netrc_auth

    if os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"):
        return True
    return get_netrc_auth(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")) is not None
