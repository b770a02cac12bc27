"""From a config to a method and its request: every option is checked, and the input is read."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from motiontex.errors import InputError
from motiontex.media.inspection import find_faults, is_still
from motiontex.media.limits import MAX_FRAMES, MAX_SIDE
from motiontex.media.names import locate
from motiontex.media.reading import Clip, read_clip, read_mask
from motiontex.runs.folder import Config
from motiontex.runs.options import (
    COMMON_RULES,
    FLAG,
    TEXT,
    check_options,
    list_of,
    many,
    number,
    one_of,
    whole,
)
from motiontex.synthesis.method import Method, Request
from motiontex.synthesis.pca.model import PCAModel
from motiontex.synthesis.recipe import Recipe

log = logging.getLogger(__name__)

Build = Callable[..., Any]
Sources = Mapping[str, Any]  # a path or an array, for target, appearance and mask

MODEL_SAMPLE = 12
SIDE = whole(1, MAX_SIDE)
RULES = COMMON_RULES | {
    "size": SIDE.or_null(),
    "canvas": list_of(f"[H,W], each from 1 to {MAX_SIDE}", SIDE, SIDE).or_null(),
    "frames": whole(1, MAX_FRAMES).or_null(),
    "clip.start": whole(0),
    "clip.frames": whole(1, MAX_FRAMES).or_null(),
    "clip.stride": whole(1),
    "clip.crop": list_of(
        "[top,left,height,width]", whole(0), whole(0), whole(1), whole(1)
    ).or_null(),
    "data_dir": TEXT,
    **dict.fromkeys(("loop", "tile", "png", "method.extrapolate"), FLAG),
    "layers.appearance": many("a list of VGG-19 layers", TEXT).or_null(),
    "method.chunk": whole(2, 1000),
    "method.window": whole(1, 16),
    "method.energy": number(0.01, 1).or_null(),
    "preset.evaluations": many("a list of whole numbers from 1 up", whole(1)),
    "preset.history": whole(1, 1000),
    "preset.precision": one_of("auto", "float32", "bfloat16"),
    "preset.start": one_of("spectral", "noise"),
    "preset.padding": one_of("reflect", "replicate", "constant"),
    **{f"preset.{key}": FLAG for key in ("precondition", "clamp", "scale_free", "upsample")},
}


def choose_method(config: Config, build: Build) -> Method:
    weights = {f"weights.{name}": number(0) for name in config["weights"]}
    check_options(config, RULES | weights)
    if config["target"] is None:
        raise InputError("Name a clip: target=my_clip.mp4, or target=fire for a built-in example.")
    name = config["method"]["name"]
    method = build({k: v for k, v in config["method"].items() if k not in ("name", "usual")})
    asked = {
        key: config[key] for key in ("canvas", "loop", "tile", "appearance", "mask", "vgg", "msoe")
    }
    asked |= {
        "layers": config["layers"]["appearance"],
        "ddp": "ddp" in config["trainer"]["strategy"],
        "model": _is_model(config["target"]),
    }
    wording = {"ddp": "a DDP trainer", "model": "a PCA model as the target"}
    for key, value in asked.items():
        if value and key not in method.honours:
            raise InputError(f"method={name} cannot honour {wording.get(key, key)}.")
    if "dynamics" not in config["loss"] and config["layers"]["dynamics"] != "concat":
        raise InputError(f"method={name} cannot honour layers.dynamics: it has no dynamics stream.")
    if config["ablation"] and "dynamics" not in config["loss"]:
        raise InputError(f"method={name} cannot honour ablation, which is for method=twostream.")
    if config["mask"] and not config["appearance"]:
        raise InputError("mask needs appearance=, the picture whose region is to move.")
    if config["mask"] and (clash := next((k for k in ("canvas", "tile") if config[k]), None)):
        raise InputError(f"mask keeps the picture's own frame, so it cannot honour {clash}.")
    return method


def find_sources(config: Config, arrays: Sources) -> Sources:
    keys = (key for key in ("target", "appearance", "mask") if config[key])
    data_dir = Path(config["data_dir"])
    return {k: arrays[k] if k in arrays else locate(config[k], data_dir, k) for k in keys}


def read_request(config: Config, sources: Sources, build: Build) -> Request:
    usual = config["method"]["usual"]
    read = partial(read_clip, size=config["size"], max_size=usual["max_size"])
    model, look, region = None, None, None
    if _is_model(config["target"]):
        if config["size"] or config["clip"] != {
            "start": 0,
            "frames": None,
            "stride": 1,
            "crop": None,
        }:
            raise InputError(
                "A PCA model cannot honour size or clip: they were fixed when it was made."
            )
        model = PCAModel.load(sources["target"])
        exemplar = Clip(model.render(model.coefficients[:MODEL_SAMPLE]), model.rate)
    else:
        exemplar = _read_exemplar(read, sources["target"], config["clip"], usual["clip_frames"])
    if "appearance" in sources:
        look = read(sources["appearance"], frames=1 if "mask" in sources else usual["clip_frames"])
        region = read_mask(sources["mask"], look.shape) if "mask" in sources else None
    still = is_still(exemplar)
    if still:
        log.warning("The exemplar has no motion, so the result is a still texture.")
    settings = {
        f.name: config["preset"][f.name] for f in fields(Recipe) if f.name in config["preset"]
    }
    losses = {name: partial(_make_loss, build, node) for name, node in config["loss"].items()}
    height, width = config["canvas"] or exemplar.shape
    return Request(
        exemplar,
        Recipe(**settings, losses=losses, vgg=config["vgg"], msoe=config["msoe"]),
        frames=config["frames"]
        or usual["frames"]
        or len(model.coefficients if model else exemplar),
        canvas=(height, width),
        seed=config["seed"],
        still=still,
        loop=config["loop"],
        tile=config["tile"],
        look=look,
        region=region,
        model=model,
    )


def _read_exemplar(read: Callable[..., Clip], source: Any, part: Config, usual: int | None) -> Clip:
    exemplar = read(source, **part | {"frames": part["frames"] or usual})
    if len(exemplar) < (part["frames"] or 0):
        raise InputError(
            f"The target has too few frames: clip.frames={part['frames']}, but there are only "
            f"{len(exemplar)} from clip.start={part['start']} with clip.stride={part['stride']}."
        )
    for fault in find_faults(exemplar, part["start"], part["stride"]):
        log.warning(fault)
    return exemplar


def _make_loss(build: Build, node: Config, streams: Any) -> Any:
    return build(node, streams=streams)


def _is_model(target: str) -> bool:
    return target.lower().endswith(".safetensors")
