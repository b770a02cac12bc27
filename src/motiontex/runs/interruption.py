"""Periodic checkpoints, and a clean stop on Ctrl-C and SIGTERM."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import lightning as L
from lightning.pytorch.utilities.exceptions import SIGTERMException

from motiontex.errors import Interrupted


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """An event that the first signal sets. A second Ctrl-C interrupts at once."""
    requested = threading.Event()

    def request(number: int, _frame: object) -> None:
        if requested.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        requested.set()

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, request) for number in numbers}
    try:
        yield requested
    except SIGTERMException:
        # The signal came between our check and Lightning's.
        raise Interrupted("Stopped.") from None
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class Checkpoints(L.Callback):
    """Calls `save` on every rank, at most `seconds` or one step apart, and before a stop."""

    def __init__(self, save: Callable[[], None], stop: threading.Event, seconds: float) -> None:
        self.save, self.stop, self.seconds = save, stop, seconds
        self.last_save = self.last_step = time.monotonic()

    def on_train_batch_end(self, trainer: L.Trainer, *_: Any, **__: Any) -> None:
        now = time.monotonic()
        due = now + (now - self.last_step) >= self.last_save + self.seconds
        self.last_step = now
        stopping = trainer.strategy.reduce_boolean_decision(self.stop.is_set(), all=False)
        if trainer.strategy.reduce_boolean_decision(due, all=False) or stopping:
            for logger in trainer.loggers:
                logger.save()
            self.save()
            self.last_save = time.monotonic()
        if stopping:
            raise Interrupted("Stopped.")
