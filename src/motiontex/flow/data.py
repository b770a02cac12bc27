"""The data modules: UCF101 with pseudo-labels, and synthetic motion alone."""

import os
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import lightning as L
import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from motiontex.errors import InputError
from motiontex.flow.augmentation import Augmentation, FlowBatch, quarter_turn
from motiontex.flow.labellers import Labeller
from motiontex.flow.labels import LabelCache, load_pair
from motiontex.flow.options import SyntheticMotionOptions, UCF101Options
from motiontex.flow.synthetic import layered_motion, random_textures
from motiontex.flow.ucf101 import find_clips

SOURCE_SHAPE = (240, 320)
VALIDATION_SEED = 2**40  # beyond any training step


class SyntheticMotion(L.LightningDataModule):
    """Each batch follows from the seed and the step alone, so a resumed run sees the same data.

    Making a batch costs more than learning from it, so it serves `turns` steps, a quarter turn
    further each time.
    """

    def __init__(self, augmentation: Augmentation, **options: Any) -> None:
        super().__init__()
        self.augmentation, self.options = augmentation, SyntheticMotionOptions(**options)

    def __getstate__(self) -> dict[str, Any]:
        # Where workers are spawned they get a copy, and a running Trainer cannot be pickled.
        return self.__dict__ | {"trainer": None}

    def draw(self) -> FlowBatch:
        return layered_motion(
            random_textures(self.options.batch_size, *SOURCE_SHAPE), self.augmentation
        )

    def batch(self, step: int, rank: int = 0) -> FlowBatch:
        with torch.random.fork_rng(devices=[]):
            seed = np.random.SeedSequence([self.options.seed, step, rank]).generate_state(1)[0]
            torch.default_generator.manual_seed(int(seed))
            batch = self.draw()
            return batch._replace(pairs=self.augmentation.photometric(batch.pairs))

    def train_dataloader(self) -> DataLoader:
        assert self.trainer is not None
        seen = self.trainer.global_step * self.trainer.accumulate_grad_batches
        stream = _Stream(self, seen, self.trainer.global_rank)
        return DataLoader(stream, batch_size=None, num_workers=self.options.workers)

    def val_dataloader(self) -> DataLoader:
        steps = range(max(1, self.options.validation_pairs // self.options.batch_size))
        return _loader([VALIDATION_SEED + step for step in steps], self.batch)


class UCF101(SyntheticMotion):
    """Labelled pairs of UCF101, with `synthetic_share` of each batch moved artificially."""

    options: UCF101Options

    def __init__(self, augmentation: Augmentation, labeller: Labeller, **options: Any) -> None:
        super().__init__(augmentation)
        self.options = own = UCF101Options(**options)
        root, splits, cache = (Path(p).expanduser() for p in (own.root, own.splits, own.cache))
        self.training_clips, self.validation_clips = find_clips(root, splits, own.split)
        self.cache = LabelCache(cache, root, labeller, own.pairs_per_clip, own.tolerance)
        self.synthetic_count = round(own.batch_size * own.synthetic_share)
        self.labelled = False

    def prepare_data(self) -> None:
        if not self.labelled:  # Lightning asks at each stage, and broken clips would be tried again
            workers = self.options.labelling_workers or os.cpu_count() or 1
            clips = self.training_clips + self.validation_clips
            self.cache.fill(clips[self.options.shard :: self.options.shards], workers)
            self.labelled = True

    def setup(self, stage: str) -> None:
        self.training = self.cache.index(self.training_clips)
        self.validation = self.cache.index(self.validation_clips)
        if not self.training or not self.validation:
            raise InputError("Training and validation each need a clip that can be labelled.")

    def draw(self) -> FlowBatch:
        real_count = self.options.batch_size - self.synthetic_count
        picks = torch.randint(len(self.training), (max(real_count, 1),)).tolist()
        samples = torch.stack([_resized(load_pair(*self.training[pick])) for pick in picks])
        parts = [self.augmentation.geometric(samples)] if real_count else []
        if self.synthetic_count:
            # Half of the textures are footage; the rest bring fine detail, which UCF101 lacks.
            footage = samples[: self.synthetic_count // 2, :1]
            invented = random_textures(self.synthetic_count - len(footage), *SOURCE_SHAPE)
            parts.append(layered_motion(torch.cat([footage, invented]), self.augmentation))
        return FlowBatch(*map(torch.cat, zip(*parts, strict=True)))

    def val_dataloader(self) -> DataLoader:
        spacing = -(-len(self.validation) // self.options.validation_pairs)
        return _loader(self.validation[::spacing], _whole_pair)


def _whole_pair(entry: tuple[Path, int]) -> FlowBatch:
    sample = load_pair(*entry)[None]
    return FlowBatch(sample[:, :2], sample[:, 2:], torch.ones_like(sample[:, 0], dtype=torch.bool))


def _resized(sample: Tensor) -> Tensor:
    """A few clips of UCF101 are not 320 × 240."""
    if sample.shape[1:] == SOURCE_SHAPE:
        return sample
    gain = torch.tensor(
        [1, 1, SOURCE_SHAPE[1] / sample.shape[2], SOURCE_SHAPE[0] / sample.shape[1]]
    )
    return F.interpolate(sample[None], SOURCE_SHAPE, mode="bilinear")[0] * gain[:, None, None]


def _loader(entries: list, load: Callable[..., FlowBatch]) -> DataLoader:
    return DataLoader(entries, batch_size=1, collate_fn=lambda one: load(one[0]))  # type: ignore[arg-type]


class _Stream(IterableDataset):
    def __init__(self, data: SyntheticMotion, first_step: int, rank: int) -> None:
        self.data, self.first_step, self.rank = data, first_step, rank

    def __iter__(self) -> Iterator[FlowBatch]:
        worker = get_worker_info()
        offset, spacing = (worker.id, worker.num_workers) if worker else (0, 1)
        draw = lru_cache(maxsize=1)(self.data.batch)
        for step in count(self.first_step + offset, spacing):
            index, turn = divmod(step, self.data.options.turns)
            yield quarter_turn(draw(index, self.rank), turn)
