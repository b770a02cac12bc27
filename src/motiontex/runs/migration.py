"""The one step from what an earlier release stored, or a YAML file written for it, to today's.

An option that a config lacks needs nothing here: the checks give it its default.
"""

import copy
import json
from pathlib import Path
from typing import Any

from motiontex.media.outputs import files_of
from motiontex.options import Config

CONFIG_VERSION = 2
STATE_VERSION = 2
FILES_OF_VERSION_1 = (*files_of(["mp4", "preview", "png"]), "model.safetensors", "msoe.safetensors")
FIRST_MSOE = Path(__file__).parents[1] / "weights" / "msoe_first.safetensors"
FIRST_MSOE_HASH = "987d6040a2564fa07eaaf72d4ae7b35bea4c332029421cce8ab729368dd8bc6e"
MOVED = {
    "motiontex.synthesis.twostream.TwoStream": "motiontex.methods.twostream.TwoStream",
    "motiontex.synthesis.funke.Funke": "motiontex.methods.funke.Funke",
    "motiontex.synthesis.pca.method.PCA": "motiontex.methods.pca.method.PCA",
}


def upgrade(config: Config) -> Config:
    """A composed or a stored config in today's shape."""
    config = copy.deepcopy(config)
    config["callbacks"] = config.get("callbacks") or {}
    logger = config["logger"] = config.get("logger") or {}
    if logger.get("kind") == "wandb":
        logger.setdefault("_target_", "motiontex.reporting.weights_and_biases.WeightsAndBiases")
    if isinstance(method := config.get("method"), dict) and method.get("_target_") in MOVED:
        method["_target_"] = MOVED[method["_target_"]]
    return config


def upgrade_stored(stored: Config, folder: Path) -> Config:
    """A config.yaml in today's shape, without what it records beside the options."""
    config = upgrade({k: v for k, v in stored.items() if k not in ("command", "files")})
    version = config.pop("format_version")
    if version == 1 and "method" not in config:
        config["model"] |= {"_target_": "motiontex.flow.module.FlowModule", "seed": config["seed"]}
        config["callbacks"]["pictures"] = {"_target_": "motiontex.reporting.training.FlowPictures"}
        exporter = "motiontex.flow.module.export_msoe"
        config["export"] = {"_target_": exporter, "file": "msoe.safetensors"}
        config["objective"] = "val_epe"
    if version == 1 and "method" in config:
        config["composition"] = False
    if version == 1 and recorded_inputs(folder).get("MSOE weights") == FIRST_MSOE_HASH:
        config["msoe"] = config.get("msoe") or str(FIRST_MSOE)
    return config


def upgrade_state(snapshot: dict[str, Any], version: str | None) -> None:
    if version == "1":
        # Its losses were defined a little differently, so no step might ever beat this one.
        snapshot.pop("lbfgs.loss", None)


def recorded_inputs(folder: Path) -> dict[str, str]:
    file = folder / "checkpoint" / "inputs.json"
    return json.loads(file.read_text()) if file.exists() else {}
