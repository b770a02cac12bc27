"""Footage stored at a higher rate than it was shot at, such as 24 in 30, repeats some frames."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice

import cv2
import numpy as np

from motiontex.media.readers import Derived, Source
from motiontex.media.readers.rates import nearest_usual
from motiontex.media.resizing import sketch_of

REACH = 6  # steps on either side in which to find motion; longer holds are pauses
SLIGHT = 0.1  # of the motion nearby: a step that is surely a repeat
NOISY = 0.3  # and one that is a repeat in a clip known to have them
NOISE = 6  # grey levels by which a sure repeat's worst block may differ
FIRST_LOOK, SECOND_LOOK = 27, 80  # frames: to find one repeat of 24 in 25, and to find the rhythm


class WithoutRepeats(Derived):
    """`start` counts the file's frames, and `stride` those that are left."""

    def __init__(self, whole: Source, share: Fraction) -> None:
        super().__init__(whole)
        self.share = share
        self.numbers: list[int] = []  # in the file, of the frames last given

    @property
    def rate(self) -> Fraction:
        exact = self.whole.rate * self.share
        usual = nearest_usual(exact)
        is_ntsc = self.whole.rate.denominator == 1001 and usual != exact and usual % 6 == 0
        return usual * Fraction(1000, 1001) if is_ntsc else usual

    def frames(self, start: int, stride: int) -> Iterator[np.ndarray]:
        judged = enumerate(_with_steps(super().frames(start, 1)), start)
        new = ((n, frame) for n, (frame, step, nearby) in judged if step >= NOISY * nearby)
        self.numbers = []
        for number, frame in islice(new, 0, None, stride):
            self.numbers.append(number)
            yield frame


def share_of_new_frames(source: Source, start: int) -> Fraction:
    """1, unless repeats come in a steady rhythm from `start` on."""
    sure, likely = [], []
    for _, step, nearby in islice(_with_steps(source.frames(start, 1)), SECOND_LOOK):
        sure.append(step < min(SLIGHT * nearby, NOISE))
        likely.append(step < NOISY * nearby)
        if len(sure) == FIRST_LOOK and not any(sure):
            break
    holds = [index for index in range(1, len(likely)) if likely[index] and not likely[index - 1]]
    if len(holds) < 2 or 2 * sum(sure) < sum(likely):
        return Fraction(1)
    span = holds[-1] - holds[0]
    if np.diff([0, *holds, len(likely)]).max() > 2 * span / (len(holds) - 1):
        return Fraction(1)
    return 1 - Fraction(sum(likely[holds[0] : holds[-1]]), span)


def _with_steps(frames: Iterable[np.ndarray]) -> Iterator[tuple[np.ndarray, float, float]]:
    """Each frame, its difference from the one before, and the motion on both sides of that."""
    steps: list[float] = []
    waiting: deque[tuple[int, np.ndarray]] = deque()

    def judged() -> tuple[np.ndarray, float, float]:
        index, frame = waiting.popleft()
        sides = steps[max(index - REACH, 0) : index], steps[index + 1 : index + 1 + REACH]
        # Near either end, the short side may hold nothing but the same frame's repeats.
        whole = [max(side) for side in sides if len(side) == REACH]
        return frame, steps[index], min(whole) if whole else max(chain(*sides), default=0)

    before = None
    for frame in frames:
        sketch = sketch_of(frame)
        if before is None:
            yield frame, 0, 0
        else:
            waiting.append((len(steps), frame))
            steps.append(_worst_block(before, sketch))
        before = sketch
        if len(waiting) > REACH:
            yield judged()
    while waiting:
        yield judged()


def _worst_block(before: np.ndarray, after: np.ndarray) -> float:
    """Motion gathers in some blocks, while a codec's noise is spread over all."""
    channels = min(before.shape[2], after.shape[2])
    difference = cv2.absdiff(before[..., :channels], after[..., :channels]).astype(np.float32)
    return float(cv2.resize(difference, (8, 8), interpolation=cv2.INTER_AREA).max())
