"""The two-stream losses, spread over views of the exemplar that are cheap enough for one step."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

import torch.nn.functional as F
from torch import Tensor

from motiontex.networks.generator import Window
from motiontex.networks.layers import layer_stride
from motiontex.statistics.appearance import AppearanceLoss
from motiontex.statistics.dynamics import DynamicsLoss
from motiontex.statistics.loss import GramTarget, Loss, Terms
from motiontex.statistics.pixels import ColourLoss, FlickerLoss, GamutLoss
from motiontex.statistics.streams import Streams

CROP = 128
# The losses on pixels see only a third of the steps, but the gamut's gradient would drown the rest.
# The noise already moves rightly, which leaves less to the dynamics loss.
EMPHASIS = {ColourLoss: 7.0, FlickerLoss: 3.0, GamutLoss: 0.2, DynamicsLoss: 0.6}
LAYER_EMPHASIS = 0.35  # times a layer's stride: shapes are learned more slowly than grain

LossMakers = Mapping[str, Callable[[Streams], Loss]]


class View(NamedTuple):
    window: Window
    losses: dict[str, Loss]
    reduction: int = 1  # of the picture that VGG sees


class Critic:
    """Each crop is compared with the same part of the exemplar, which teaches the layout."""

    def __init__(self, makers: LossMakers, streams: Streams, motion: Tensor, look: Tensor) -> None:
        def fitted(name: str, motion: Tensor, look: Tensor) -> Loss:
            return makers[name](streams).fit(motion, look)

        full = {name: fitted(name, motion, look) for name in makers}
        grams = [name for name in makers if _gram_targets(full[name])]
        self.full = View(_crop(motion, (0, 0), max(motion.shape)), full)

        reduction = max(1, round(min(*motion.shape[2:], *look.shape[2:]) / CROP))
        small = [F.avg_pool2d(video, reduction) for video in (motion, look)]
        reduced = {name: fitted(name, *small) for name in makers if _uses_vgg(full[name])}
        self.whole = View(self.full.window, full | reduced, reduction)

        self.crops = []
        for place in product(*map(_places, motion.shape[2:])):
            parts = [_part(video, _crop(video, place, CROP)) for video in (motion, look)]
            losses = {name: fitted(name, *parts) for name in grams}
            for name, loss in losses.items():
                # By its own measure, the slightest fault in an empty crop would be enormous.
                for own, whole in zip(_gram_targets(loss), _gram_targets(full[name]), strict=True):
                    own.weights = whole.weights
            self.crops.append(View(_crop(motion, place, CROP), losses) if losses else self.whole)


def judge(view: View, frames: Tensor) -> Terms:
    """Each weighted loss that so many frames allow. They need not lie within [0, 1]."""
    # As they will be stored: MSOE would see motion in patterns too faint to survive the rounding.
    clamped = frames.clamp(0, 1)
    stored = (clamped.detach() * 255).round() / 255
    shown, overflowing = (stored + (x - x.detach()) for x in (clamped, frames))
    values = {}
    for name, loss in view.losses.items():
        if loss.span > len(frames):
            continue
        seen = (overflowing if loss.sees_overflow else shown)[: loss.span]
        if _uses_vgg(loss):
            terms = loss.terms(F.avg_pool2d(seen, view.reduction))
            weighted = [x.sum() * layer_stride(layer) for layer, x in terms.items()]
            values[name] = loss.weight * LAYER_EMPHASIS * sum(weighted[1:], weighted[0])
        else:
            values[name] = loss(seen) * EMPHASIS.get(type(loss), 1.0)
    return values


def _uses_vgg(loss: Loss) -> bool:
    return isinstance(loss, AppearanceLoss)


def _gram_targets(loss: Loss) -> list[GramTarget]:
    return [one for one in loss.modules() if isinstance(one, GramTarget)]


def _places(side: int) -> list[float]:
    """Of crops that cover a side, from 0 at one end to 1 at the other."""
    count = math.ceil(side / CROP)
    return [index / max(count - 1, 1) for index in range(count)]


def _crop(video: Tensor, place: tuple[float, ...], most: int) -> Window:
    spans = []
    for share, side in zip(place, video.shape[2:], strict=True):
        start = round(share * max(side - most, 0))
        spans.append(range(start, start + min(side, most)))
    return spans[0], spans[1]


def _part(video: Tensor, window: Window) -> Tensor:
    rows, columns = window
    return video[..., rows.start : rows.stop, columns.start : columns.stop]
