"""The data modules: UCF101 with pseudo-labels, and synthetic motion alone."""

import os
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from pathlib import Path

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
from motiontex.flow.synthetic import layered_motion, random_textures
from motiontex.flow.ucf101 import find_clips

SOURCE_SHAPE = (240, 320)
VALIDATION_SEED = 2**40  # beyond any training step


class SyntheticMotion(L.LightningDataModule):
    """Each batch follows from the seed and the step alone, so a resumed run sees the same data.

    Making a batch costs more than learning from it, so it serves `turns` steps, a quarter turn
    further each time.
    """

    def __init__(
        self,
        augmentation: Augmentation,
        batch_size: int,
        validation_pairs: int,
        workers: int,
        seed: int,
        turns: int = 1,
    ) -> None:
        super().__init__()
        self.augmentation = augmentation
        self.batch_size = batch_size
        self.validation_pairs = validation_pairs
        self.workers = workers
        self.seed = seed
        self.turns = turns

    def draw(self) -> FlowBatch:
        return layered_motion(random_textures(self.batch_size, *SOURCE_SHAPE), self.augmentation)

    def batch(self, step: int, rank: int = 0) -> FlowBatch:
        with torch.random.fork_rng(devices=[]):
            seed = np.random.SeedSequence([self.seed, step, rank]).generate_state(1)[0]
            torch.default_generator.manual_seed(int(seed))
            batch = self.draw()
            return batch._replace(pairs=self.augmentation.photometric(batch.pairs))

    def train_dataloader(self) -> DataLoader:
        assert self.trainer is not None
        stream = _Stream(self, self.trainer.global_step, self.trainer.global_rank)
        return DataLoader(stream, batch_size=None, num_workers=self.workers)

    def val_dataloader(self) -> DataLoader:
        steps = range(max(1, self.validation_pairs // self.batch_size))
        return _loader([VALIDATION_SEED + step for step in steps], self.batch)


class UCF101(SyntheticMotion):
    """Labelled pairs of UCF101, with `synthetic_share` of each batch moved artificially."""

    def __init__(
        self,
        root: str,
        splits: str,
        split: int,
        cache: str,
        pairs_per_clip: int,
        tolerance: float,
        synthetic_share: float,
        labelling_workers: int | None,
        labeller: Labeller,
        augmentation: Augmentation,
        batch_size: int,
        validation_pairs: int,
        workers: int,
        seed: int,
        turns: int = 1,
    ) -> None:
        super().__init__(augmentation, batch_size, validation_pairs, workers, seed, turns)
        folder = Path(root).expanduser()
        self.training_clips, self.validation_clips = find_clips(
            folder, Path(splits).expanduser(), split
        )
        self.cache = LabelCache(
            Path(cache).expanduser(), folder, labeller, pairs_per_clip, tolerance
        )
        self.synthetic_count = round(batch_size * synthetic_share)
        self.labelling_workers = labelling_workers or os.cpu_count() or 1
        self.labelled = False

    def prepare_data(self) -> None:
        if not self.labelled:  # Lightning asks at each stage, and broken clips would be tried again
            self.cache.fill(self.training_clips + self.validation_clips, self.labelling_workers)
            self.labelled = True

    def setup(self, stage: str) -> None:
        self.training = self.cache.index(self.training_clips)
        self.validation = self.cache.index(self.validation_clips)
        if not self.training or not self.validation:
            raise InputError("Training and validation each need a clip that can be labelled.")

    def draw(self) -> FlowBatch:
        real_count = self.batch_size - self.synthetic_count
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
        spacing = -(-len(self.validation) // self.validation_pairs)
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
            index, turn = divmod(step, self.data.turns)
            yield quarter_turn(draw(index, self.rank), turn)
