"""The clip that a generator learns from. Its batches are only numbers: noise is drawn on demand."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import lightning as L
from torch import Tensor

from motiontex.media.exemplar import Exemplar, at_playable_rate
from motiontex.media.footage import Footage
from motiontex.media.inspection import is_still
from motiontex.media.options import ClipOptions
from motiontex.media.reading import Clip, read_clip
from motiontex.methods.generator.options import ExemplarFilesOptions
from motiontex.options import complete, filled

CLIP_FRAMES, MAX_SIZE = 12, 256  # where they are left open
VALIDATION_SEEDS = 4


class ExemplarData(L.LightningDataModule):
    def __init__(self, motion: Clip, look: Clip | None = None) -> None:
        super().__init__()
        self.motion, self.look, self.still = motion, look or motion, is_still(motion)

    def inputs(self) -> dict[str, Iterable[Tensor]]:
        return {"exemplar": self.motion.pixels, "appearance": self.look.pixels}

    def train_dataloader(self) -> Iterator[int]:
        return count()

    def val_dataloader(self) -> range:
        return range(VALIDATION_SEEDS)


class ExemplarFiles(ExemplarData):
    """Reads the clips as synthesize.py does."""

    def __init__(self, **options: Any) -> None:
        own = ExemplarFilesOptions(**options)
        target, appearance = own.find("target"), own.find("appearance")
        assert target is not None
        complete(ClipOptions, own.clip, "clip")
        part = filled(ClipOptions, own.clip)
        scaling: dict[str, Any] = {"size": own.size, "max_size": MAX_SIZE}
        footage, frames = Footage(target, part), part.frames or CLIP_FRAMES
        motion = Exemplar(footage, frames, stabilise=bool(part.stabilise), **scaling).clip
        look = read_clip(appearance, frames=CLIP_FRAMES, **scaling) if appearance else None
        super().__init__(at_playable_rate(motion), look)
