"""The built-in scene. `python -m motiontex.media.simulated_scene` writes it again."""

import torch
import torch.nn.functional as F
from torch import Tensor

from motiontex.media.names import BUILT_IN
from motiontex.media.simulation import RATE, SIZE, Turbulence, _pixels, _tint
from motiontex.media.writing import write_mp4

FRAMES = 100
SHORE, LIP = 0.7 * SIZE, 0.12 * SIZE  # rows


def cliff(x: Tensor, y: Tensor) -> Tensor:
    """Layered rock lit from the upper left, with moss on its ledges, under a strip of sky."""
    crags = Turbulence(130, 2.9, 0, 0.55).at(0, x, y)
    relief = 0.6 * crags - crags.abs() + 0.05 * Turbulence(14, 2.0, 0).at(0, x, y)
    down, across = torch.gradient(relief)
    light = (13 * down + 8 * across).sigmoid() * (0.45 + 0.55 * (1.5 * crags.abs()).tanh())
    moss = (3 * Turbulence(70, 2.3, 0).at(0, x, y) + 14 * down - 2).sigmoid()
    rock = _tint(0.62, 0.55, 0.47).lerp(_tint(0.33, 0.5, 0.16), moss) * (0.12 + light)
    gorge = torch.exp(-(((x - 0.52 * SIZE) / 34) ** 2))
    skyline = LIP * (0.3 + 0.8 * gorge) + 3 * crags * (1 - gorge)
    return (rock * (1 - 0.65 * gorge)).lerp(_tint(0.66, 0.8, 0.95), (2 * (skyline - y)).sigmoid())


def waterfall() -> Tensor:
    """Water that speeds up as it falls, spray at its foot, and a pool that mirrors both."""
    x, y = _pixels()
    rocks = cliff(x, y)
    streaks, spray = Turbulence(13, 2.2, 0.12, 3.0), Turbulence(34, 2.8, 0.22)
    ripples = Turbulence(30, 3.6, 0.3, 0.25)
    fallen, aside = (y - LIP).clamp(min=0), x - 0.52 * SIZE
    breadth = 15 + 0.07 * fallen
    foot = torch.exp(-((aside / 46) ** 2) - ((y - SHORE) / 15) ** 2)
    frames = []
    for time in range(FRAMES):
        streak = streaks.at(time, 20 * aside / breadth, 13 * (fallen + 6).sqrt() - 3.1 * time)
        sheet = (5 * (1 + 0.16 * streak - (aside / breadth).abs()) - 1).sigmoid()
        sheet = sheet * (y - LIP + streak).sigmoid() * (0.75 + 0.2 * streak).clamp(0, 1)
        above = rocks.lerp(_tint(0.88, 0.95, 1.0), sheet)
        ripple = ripples.at(time, x, 1.5 * y - 0.9 * time)
        mirror = torch.stack([x + 2 * ripple, 2 * SHORE - y + 5 * ripple], -1) / SIZE * 2 - 1
        seen = F.grid_sample(above[None], mirror[None], "bilinear", "border", False)[0]
        pool = 0.5 * seen + _tint(0.03, 0.13, 0.15) * (1 + 0.25 * ripple)
        mist = 1 - torch.exp(-2.2 * foot * (0.5 * spray.at(time, x, y + 1.2 * time)).exp())
        picture = above.lerp(pool, (y - SHORE + ripple).sigmoid())
        frames.append(F.avg_pool2d(picture.lerp(_tint(0.93, 0.97, 1.0), mist), 2))
    return torch.stack(frames).clamp(0, 1)


if __name__ == "__main__":
    torch.manual_seed(1)
    write_mp4(BUILT_IN / "waterfall.mp4", waterfall(), RATE)
