"""logger=wandb: Lightning's logger, but it never prompts for a login."""

import logging
import os
from pathlib import Path
from typing import Any

import wandb
from lightning.pytorch.loggers import WandbLogger
from requests.utils import get_netrc_auth

from motiontex.options import Config
from motiontex.overrides import shell_words
from motiontex.reporting.options import WeightsAndBiasesOptions

log = logging.getLogger(__name__)


class WeightsAndBiases(WandbLogger):
    def __init__(self, save_dir: Path, run_config: Config, **options: Any) -> None:
        own = WeightsAndBiasesOptions(**options)
        offline = own.offline or os.environ.get("WANDB_MODE") in ("offline", "dryrun")
        offline = offline or not _logged_in()
        project, entity, group = (x and str(x) for x in (own.project, own.entity, own.group))
        run = wandb.init(
            project=project or None,
            entity=entity or None,
            group=group or None,
            name="/".join(filter(None, [group or None, save_dir.name])),
            dir=save_dir,
            config=run_config,
            mode="offline" if offline and os.environ.get("WANDB_MODE") != "disabled" else None,
            reinit="create_new",
            settings=wandb.Settings(silent=True, console="off"),
        )
        if offline:
            where = shell_words([str(Path(run.dir).parent)])
            log.info(f"W&B is offline. To upload this run: wandb login; wandb sync {where}")
        else:
            log.info(f"W&B: {run.url}")
        super().__init__(experiment=run, save_dir=save_dir)


def _logged_in() -> bool:
    """Looks where the client does, without its prompt and without the network."""
    if os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"):
        return True
    return get_netrc_auth(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")) is not None
