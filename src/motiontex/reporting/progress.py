"""One progress bar over a whole job."""

import sys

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


def advance(bar: tqdm, share_done: float) -> None:
    """For a bar whose total is 1. Set, since a sum of steps can overshoot or end short."""
    bar.n = min(share_done, 1)
    bar.update(0)
