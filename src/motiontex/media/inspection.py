"""Spots what in an exemplar would spoil a result, and names the key that helps."""

from itertools import pairwise

import torch
import torch.nn.functional as F
from torch import Tensor

from motiontex.media.reading import Clip

BLACK = 16
STILL_STEP = 0.05  # grey levels


def step_sizes(clip: Clip) -> Tensor:
    """The mean absolute difference of each frame from the one before, in grey levels."""
    spacing = max(1, min(clip.shape) // 128)
    pixels = clip.pixels[..., ::spacing, ::spacing]
    steps = [(b.float() - a).abs().mean() for a, b in pairwise(pixels)]
    return torch.tensor(steps)


def is_still(clip: Clip) -> bool:
    return not bool((step_sizes(clip) > STILL_STEP).any())


def find_faults(clip: Clip, start: int = 0, stride: int = 1) -> list[str]:
    faults = []
    if bars := _black_bars(clip):
        faults.append(
            f"The exemplar has black bars at the {bars}, which would be copied into the texture. "
            "Cut them off with clip.crop=[top,left,height,width]."
        )
    if len(clip) < 3 or is_still(clip):
        return faults
    steps = step_sizes(clip)
    # A repeat stands between steps that move; a clip that merely calms down has none.
    nearby = F.max_pool1d(steps[None], 5, 1, 2)[0]
    usual = steps[steps > 0.1 * nearby].median()
    repeats = int(((steps < 0.1 * usual) & (nearby > 0.5 * usual)).sum())
    if repeats > len(steps) // 20:
        longer = stride * max(2, round(len(steps) / (len(steps) - repeats)))
        faults.append(
            f"The exemplar has duplicated frames ({repeats} of {len(clip)}), so the result may "
            f"stutter. Try clip.stride={longer}."
        )
    cut = int(steps.argmax())
    others = torch.cat([steps[max(cut - 3, 0) : cut], steps[cut + 1 : cut + 4]])
    if steps[cut] > 2.5 * others.max() + 8:
        faults.append(
            f"The exemplar seems to have a cut at frame {start + stride * (cut + 1)}. Stay on one "
            "side of it with clip.start and clip.frames."
        )
    return faults


def _black_bars(clip: Clip) -> str:
    """Dark margins on opposite sides that end in a straight edge, unlike a dark background."""
    brightest = clip.pixels[:: -(-len(clip) // 12)].amax((0, 1))
    found = []
    for picture, sides in (brightest, "top and bottom"), (brightest.T, "left and right"):
        if all(map(_starts_with_bar, (picture, picture.flip(0)))):
            found.append(sides)
    return ", ".join(found)


def _starts_with_bar(picture: Tensor) -> bool:
    lit = (picture > BLACK).float().mean(1)
    depth = int((lit > 0.02).int().argmax())
    return depth >= max(2, len(picture) // 100) and bool(lit[depth : depth + 3].max() > 0.4)
