"""One region's cheapest way through the clip, by dynamic programming (Viterbi).

A path is (N, 3) integers. For each new frame: the moment shown, the moment being faded to, and how
many frames that fade has run. Outside a fade, the two moments are equal and the count is 0.
"""

import numpy as np

SHOWN, NEXT, PHASE = range(3)


def cheapest_path(
    showing: np.ndarray,
    jumping: np.ndarray,
    luck: np.ndarray,
    settled: int | None = None,
    unsettled: int | None = None,
) -> np.ndarray:
    """A path either plays on by one moment, or spends F frames fading to another place in the clip.

    `showing[t, s]`, (N, T), is the cost of moment s in frame t; infinity forbids it.
    `jumping[b, a]`, (T - F, T - F), is that of fading from the F moments after a to those after b.
    `luck[t, a]` is added for leaving a in frame t. Frame `settled` is in no fade, and the step to
    frame `unsettled` is in one.
    """
    frames, moments = showing.shape
    starts = len(jumping)
    fade = moments - starts
    leaving, entering = _costs_of_fading(showing, fade)
    leaving += luck[: len(leaving), :starts]
    if settled is not None:
        leaving[max(settled - fade + 1, 0) : settled] = np.inf
    total = np.full((frames, moments), np.inf, np.float32)
    total[0] = showing[0]
    origin = np.full((frames, moments), -1)  # where the fade that ends here began
    every = np.arange(starts)
    for t in range(1, frames):
        if t != unsettled:
            total[t, 1:] = total[t - 1, :-1]
        if t >= fade:
            options = jumping + (total[t - fade, :starts] + leaving[t - fade])
            best = options.argmin(1)
            cost = options[every, best] + entering[t - fade]
            origin[t, fade:] = np.where(cost < total[t, fade:], best, -1)
            np.minimum(total[t, fade:], cost, out=total[t, fade:])
        total[t] += showing[t]
    return _trace_back(origin, int(total[-1].argmin()), fade)


def cost_along(path: np.ndarray, table: np.ndarray, fade: int) -> np.ndarray:
    """The row of `table` for each frame's moment, mixed during a fade: (N, ...)."""
    share = (path[:, PHASE, None] / fade).astype(np.float32)
    return (1 - share) * table[path[:, SHOWN]] + share * table[path[:, NEXT]]


def _costs_of_fading(showing: np.ndarray, fade: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the moments that fade out, and of those that fade in, by where they start."""
    frames, starts = max(len(showing) - fade, 0), showing.shape[1] - fade
    leaving, entering = np.zeros((2, frames, starts), np.float32)
    for phase in range(1, fade):
        cost = showing[phase : phase + frames, phase : phase + starts]
        leaving += (1 - phase / fade) * cost
        entering += phase / fade * cost
    return leaving, entering


def _trace_back(origin: np.ndarray, moment: int, fade: int) -> np.ndarray:
    path = np.zeros((len(origin), 3), np.int32)
    t = len(origin) - 1
    while t >= 0:
        path[t] = moment, moment, 0
        if (left := int(origin[t, moment])) < 0:
            t, moment = t - 1, moment - 1
        else:
            for phase in range(1, fade):
                path[t - fade + phase] = left + phase, moment - fade + phase, phase
            t, moment = t - fade, left
    return path
