"""The first part of training: redrawing the exemplar's frames from their noisy outlines.

A step needs neither VGG nor MSOE and has a target for every pixel, so the network learns the
texture's strokes far sooner than Gram matrices would teach them. It is never shown an outline
again afterwards.
"""

import torch
import torch.nn.functional as F
from torch import Tensor

from motiontex.methods.generator.critic import CROP
from motiontex.methods.generator.model import TextureGenerator
from motiontex.networks.generator import Canvas
from motiontex.networks.msoe import pad
from motiontex.statistics.colour import colour_axes
from motiontex.statistics.waves import Band

OUTLINE_SHARES = (0.6, 0.7, 0.7, 0.8, 0.85)  # of each level's first channel, in amplitude
EDGE_WEIGHT = 2.0


class Rehearsal:
    def __init__(self, generator: TextureGenerator, look: Tensor) -> None:
        self.generator, self.look = generator, look
        self.canvas = Canvas((look.shape[2], look.shape[3]))
        self.bands = generator.noise.bands(self.canvas)
        shades = torch.einsum("c,tchw->thw", colour_axes(look)[0][-1], look)[:, None]
        period = _extended(shades - shades.mean(), self.bands[0].shape)
        self.outlines = [_outline(period, band) for band in self.bands]

    def loss(self, dice: torch.Generator, dtype: torch.dtype) -> Tensor:
        """The mean absolute error of one crop, and of its edges."""
        height, width = (min(side, CROP) for side in self.canvas.shape)
        ends = (len(self.look), self.canvas.shape[0] - height + 1, self.canvas.shape[1] - width + 1)
        time, top, left = (int(torch.randint(end, (), generator=dice)) for end in ends)
        noise = []
        levels = self.generator.noise.draw(self.bands, dice)
        for waves, outline, share in zip(levels, self.outlines, OUTLINE_SHARES, strict=True):
            chance = waves.frames(1)
            first = share * outline[time] + (1 - share**2) ** 0.5 * chance[:, :1]
            noise.append(torch.cat([first, chance[:, 1:]], dim=1))
        window = range(top, top + height), range(left, left + width)
        drawn = self.generator.network(noise, self.canvas, window, dtype)
        error = drawn - self.look[time, :, top : top + height, left : left + width]
        edges = error.diff(dim=2).abs().mean() + error.diff(dim=3).abs().mean()
        return error.abs().mean() + EDGE_WEIGHT * edges


def _extended(video: Tensor, period: tuple[int, int]) -> Tensor:
    """One period of a plane with the video at its origin, mirrored half-way across each gap."""
    down, across = (
        (whole - side) // 2 for whole, side in zip(period, video.shape[2:], strict=True)
    )
    margin = max(down, across) + 1
    mirrored = pad(video, margin)[..., margin - down :, margin - across :]
    return mirrored[..., : period[0], : period[1]].roll((-down, -across), (2, 3))


def _outline(period: Tensor, band: Band) -> Tensor:
    """The video as it would be if it were the band's noise."""
    reduced = F.avg_pool2d(period, period.shape[2] // band.shape[0])
    outline = torch.fft.irfft2(torch.fft.rfft2(reduced) * band.passed, band.shape)
    return outline / outline.std().clamp(min=1e-6)
