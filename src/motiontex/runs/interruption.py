"""A clean stop on Ctrl-C and SIGTERM, and the time for a checkpoint."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from motiontex.errors import Interrupted


class _StopAtOnce(BaseException):
    """Not a KeyboardInterrupt, which Lightning would turn into an exit with no message."""


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """An event that the first signal sets. A second Ctrl-C interrupts at once."""
    requested = threading.Event()

    def request(number: int, _frame: object) -> None:
        if requested.is_set() and number == signal.SIGINT:
            raise _StopAtOnce
        requested.set()

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, request) for number in numbers}
    try:
        yield requested
    except _StopAtOnce:
        raise Interrupted("Stopped at once. The last checkpoint is kept.") from None
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class CheckpointClock:
    """Keeps checkpoints at most `seconds` apart, or one step if that is longer."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.restart()

    def restart(self) -> None:
        self.last_save = self.last_step = time.monotonic()

    def is_due_after_step(self) -> bool:
        now, before = time.monotonic(), self.last_step
        self.last_step = now
        return now + (now - before) >= self.last_save + self.seconds
