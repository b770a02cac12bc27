"""One progress bar over a whole job."""

import sys
from collections.abc import Callable
from typing import Any

import lightning as L
from tqdm import tqdm


def progress_bar(title: str, total: float, done: float = 0, hidden: bool = False) -> tqdm:
    return tqdm(
        desc=title,
        disable=hidden,
        total=total,
        initial=done,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}",
        smoothing=0.05,
        mininterval=0.2 if sys.stderr.isatty() else 10,
        miniters=0,
        dynamic_ncols=True,
    )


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
            self.bar.update(min(self.share_done(), 1 - 1e-9) - self.bar.n)

    def on_train_end(self, *_: Any) -> None:
        if self.bar is not None:
            self.bar.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()
