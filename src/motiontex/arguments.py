"""Adjusts a command's arguments, so that Hydra writes nothing outside the run's folder."""

import argparse
from pathlib import Path

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser

from motiontex.building import escaped
from motiontex.errors import InputError
from motiontex.media.outputs import check_folder_name
from motiontex.overrides import is_sweep, quote
from motiontex.runs.folder import CONFIG, read_config


def with_saved_config(arguments: list[str], scratch: Path) -> list[str]:
    """A run's config.yaml is given to Hydra as a copy, with our settings for Hydra itself.

    In its own folder, Hydra would also take frames/ for a group of configs.
    """
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-name", "-cn", default="")
    parser.add_argument("--config-path", "-cp", "--config-dir", "-cd", type=Path)
    named, others = parser.parse_known_args(arguments)
    if not named.config_path or named.config_name not in (CONFIG, Path(CONFIG).stem):
        return arguments
    try:
        saved = escaped(read_config(named.config_path))
    except InputError:
        return arguments  # a config of the user's own
    defaults = ["_self_", "folders", {"override hydra/job_logging": "none"}]
    config = {"defaults": defaults, **saved, "out": None, "overwrite": False}
    (scratch / "saved.yaml").write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
    return [f"--config-dir={scratch}", "--config-name=saved", *others]


def with_folder(arguments: list[str]) -> list[str]:
    """Point Hydra at `out`, so that it makes no folder of its own."""
    given = dict(argument.split("=", 1) for argument in arguments if "=" in argument)
    if is_sweep(arguments):
        if given.get("out", "null") == "null":
            return arguments
        out = Path(str(OverridesParser.create().parse_override(f"out={given['out']}").value()))
        check_folder_name(out := out.expanduser())
        if (out / "index.html").exists() and given.get("overwrite") != "true":
            raise InputError(f"{out} holds a sweep. Choose another out=, or add overwrite=true.")
        extra = f"hydra.sweep.dir={quote(str(out))}"
    elif any(given.get(key, "null") != "null" for key in ("out", "resume")):
        extra = "hydra.run.dir=."
    else:
        return arguments
    # argparse wants the overrides in one unbroken row.
    first = next(i for i, word in enumerate(arguments) if word.startswith(("out=", "resume=")))
    return [*arguments[:first], extra, *arguments[first:]]
