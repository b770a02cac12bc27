"""How the neural methods optimise: the `preset`, the losses and the weights of the networks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from motiontex.statistics.loss import Loss
from motiontex.statistics.streams import Streams


@dataclass(frozen=True)
class Recipe:
    evaluations: Sequence[int]  # at each scale, coarse to fine; each scale is twice the last
    history: int
    precision: str
    start: str
    precondition: bool
    clamp: bool
    scale_free: bool
    padding: str
    upsample: bool
    losses: Mapping[str, Callable[[Streams], Loss]] = field(default_factory=dict)
    vgg: str | None = None
    msoe: str | None = None
