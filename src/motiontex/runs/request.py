"""From a checked config to a method's request: the input is read here."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from motiontex.building import build
from motiontex.errors import InputError
from motiontex.media.inspection import find_faults, is_still
from motiontex.media.options import ClipOptions
from motiontex.media.reading import Clip, read_clip, read_mask
from motiontex.methods.base import Method, Request, Usual
from motiontex.optimisation.recipe import Recipe
from motiontex.options import Config, filled
from motiontex.runs.checking import Sources, model_kind
from motiontex.runs.folder import Run
from motiontex.runs.trainer_arguments import PRECISIONS

log = logging.getLogger(__name__)


def read_request(run: Run, method: Method, sources: Sources) -> Request:
    config = run.config
    usual = filled(Usual, config["method"]["usual"])
    read = partial(read_clip, size=config["size"], max_size=usual.max_size)
    model, look, region = None, None, None
    if model_kind(sources["target"]):
        model = method.load_model(sources["target"])
        exemplar = model.sample()
    else:
        part = filled(ClipOptions, config["clip"])
        exemplar = _read_exemplar(read, sources["target"], part, usual.clip_frames)
    if "appearance" in sources:
        look = read(sources["appearance"], frames=1 if "mask" in sources else usual.clip_frames)
    if "mask" in sources:
        region = read_mask(sources["mask"], (look or exemplar).shape)
    still = is_still(exemplar)
    if still:
        log.warning("The exemplar has no motion, so the result is a still texture.")
    height, width = config["canvas"] or exemplar.shape
    return Request(
        exemplar,
        _recipe(config) if method.uses_recipe else None,
        frames=config["frames"] or usual.frames or (model.length if model else len(exemplar)),
        canvas=(height, width),
        seed=config["seed"],
        still=still,
        loop=config["loop"],
        tile=config["tile"],
        look=look,
        region=region,
        model=model,
        target=config["target"],
    )


def _read_exemplar(
    read: Callable[..., Clip], source: Any, part: ClipOptions, usual: int | None
) -> Clip:
    exemplar = read(source, **vars(part) | {"frames": part.frames or usual})
    if len(exemplar) < (part.frames or 0):
        raise InputError(
            f"The target has too few frames: clip.frames={part.frames}, but there are only "
            f"{len(exemplar)} from clip.start={part.start} with clip.stride={part.stride}."
        )
    for fault in find_faults(exemplar, part.start, part.stride):
        log.warning(fault)
    return exemplar


def _recipe(config: Config) -> Recipe:
    losses = {name: partial(_make_loss, node) for name, node in config["loss"].items()}
    precision = PRECISIONS.get(str(config["trainer"].get("precision")))
    preset = config["preset"] | ({"precision": precision} if precision else {})
    return filled(Recipe, preset, losses=losses, vgg=config["vgg"], msoe=config["msoe"])


def _make_loss(node: Config, streams: Any) -> Any:
    return build(node, streams=streams)
