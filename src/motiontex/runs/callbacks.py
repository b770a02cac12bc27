"""What every Trainer of ours does between steps: progress, checkpoints and stops."""

import threading
from collections.abc import Callable
from typing import Any

import lightning as L
from tqdm import tqdm

from motiontex.errors import Interrupted
from motiontex.reporting.progress import advance, progress_bar
from motiontex.runs.interruption import CheckpointClock

TRAINING_VERSION = 1


class Progress(L.Callback):
    """`share_done` counts work, not steps, so the time left holds across scales and chunks."""

    def __init__(self, title: str, share_done: Callable[[], float]) -> None:
        self.title, self.share_done = title, share_done
        self.bar: tqdm | None = None

    def on_train_start(self, trainer: L.Trainer, _: L.LightningModule) -> None:
        if trainer.is_global_zero:
            self.bar = progress_bar(self.title, 1.0, self.share_done())

    def on_train_batch_end(self, trainer: L.Trainer, *_: Any, **__: Any) -> None:
        if self.bar is not None:
            self.bar.set_postfix(trainer.progress_bar_metrics, refresh=False)
            advance(self.bar, self.share_done())

    def on_train_end(self, *_: Any) -> None:
        if self.bar is not None:
            self.bar.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()


class Checkpoints(L.Callback):
    """Calls `save` on every rank when it is due, and before a stop."""

    def __init__(
        self, save: Callable[[L.Trainer], None], stop: threading.Event, seconds: float
    ) -> None:
        self.save, self.stop, self.clock = save, stop, CheckpointClock(seconds)
        self.saved = self.stopping = False
        self.batches = 0

    def on_train_batch_end(self, trainer: L.Trainer, *_: Any, **__: Any) -> None:
        self.batches += 1
        if self.batches % trainer.accumulate_grad_batches:
            return  # a checkpoint holds no half-summed gradient
        anywhere = trainer.strategy.reduce_boolean_decision
        self.stopping = anywhere(self.stop.is_set(), all=False)
        self.saved = anywhere(self.clock.is_due_after_step(), all=False) or self.stopping
        if self.saved:
            self.save(trainer)
            self.clock.restart()
        if self.stopping:
            trainer.log_every_n_steps = 1  # type: ignore[attr-defined]

    def on_train_batch_start(self, trainer: L.Trainer, *_: Any, **__: Any) -> None:
        """Lightning logs a step after `on_train_batch_end`, so the rest waits until now."""
        for logger in trainer.loggers if self.saved else ():
            logger.save()
        if self.stopping:
            raise Interrupted("Stopped.")

    def on_save_checkpoint(self, _: L.Trainer, __: L.LightningModule, state: dict) -> None:
        state["motiontex_format"] = TRAINING_VERSION
        state["callbacks"].pop("Timer", None)  # max_time counts from each start
