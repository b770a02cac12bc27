"""The built-in examples. `python -m motiontex.media.simulation` writes them again."""

from collections.abc import Callable
from fractions import Fraction

import torch
import torch.nn.functional as F
from torch import Tensor

from motiontex.media.names import BUILT_IN
from motiontex.media.writing import write_mp4

SIZE, FRAMES, RATE = 256, 60, Fraction(25)


class Turbulence:
    """A random field of unit variance that wraps around in space and changes smoothly in time."""

    def __init__(self, wavelength: float, slope: float, churn: float, stretch: float = 1.0) -> None:
        self.down = torch.fft.fftfreq(2 * SIZE)[:, None]
        self.across = torch.fft.fftfreq(2 * SIZE)
        frequency = torch.hypot(self.down * stretch, self.across) * wavelength
        amplitude = frequency**2 * (1 + frequency**2) ** (-1 - slope / 2)
        self.spectrum = (
            amplitude / amplitude.norm() * torch.randn_like(amplitude, dtype=torch.cfloat) * 2**0.5
        )
        self.speed = churn * frequency.sqrt() * torch.randn_like(frequency)

    def at(self, time: float, x: Tensor, y: Tensor) -> Tensor:
        field = torch.fft.ifft2(self.spectrum * torch.exp(1j * self.speed * time), norm="forward")
        wrapped = F.pad(field.real[None, None], (0, 1, 0, 1), "circular")
        grid = torch.stack([x, y], dim=-1)[None].remainder(2 * SIZE) / SIZE - 1
        return F.grid_sample(wrapped, grid, "bicubic", "reflection", align_corners=True)[0, 0]


def _pixels() -> tuple[Tensor, Tensor]:
    """Coordinates at twice the resolution, for anti-aliasing."""
    y, x = torch.meshgrid(*[torch.arange(2 * SIZE) / 2] * 2, indexing="ij")
    return x, y


def _rising(sway: float, rise: float, stretch: float) -> Callable[[int], tuple[Tensor, Tensor]]:
    """Where the gas at each pixel came from, traced back through rising eddies."""
    eddies = [Turbulence(85, 3.7, 0.12, stretch) for _ in range(2)]

    def origin(time: int) -> tuple[Tensor, Tensor]:
        x, y = _pixels()
        y = y + rise * time
        for _ in range(4):
            x, y = x + sway * eddies[0].at(time, x, y), y + 1.4 * sway * eddies[1].at(time, x, y)
        return x, y

    return origin


def fire() -> Tensor:
    """Sheets of flame: each glows where its fuel meets the air, and narrows to tongues above."""
    sheets = [(_rising(1.9, 3 + i / 2, 1.8), Turbulence(48, 4.0, 0.1, 3.8)) for i in range(5)]
    height = 1 - _pixels()[1] / SIZE
    frames = []
    for time in range(FRAMES):
        glow = torch.zeros_like(height)
        for origin, fuel in sheets:
            excess = fuel.at(time, *origin(time)) - 0.5 - 0.7 * height
            inside = excess.clamp(min=0)
            body = 0.2 + 0.5 * inside + 0.5 * torch.exp(-inside * 5)
            glow += (excess * 12).sigmoid() * body * (1.15 - 0.3 * height) + 0.06 * (
                excess * 2
            ).sigmoid()
        colour = torch.stack([1.9 * glow, 0.55 * glow**1.8, 0.07 * glow**3])
        frames.append(1 - torch.exp(-colour))
    return F.avg_pool2d(torch.stack(frames), 2)


def smoke() -> Tensor:
    """Translucent wisps and haze, lit against a dark ground."""
    veils = [(_rising(3.2, 1.5 + i / 3, 1.1), Turbulence(100, 3.3, 0.03, 2.0)) for i in range(3)]
    frames = []
    for time in range(FRAMES):
        fields = (field.at(time, *origin(time)) for origin, field in veils)
        density = sum(
            0.55 * (2 * v - 2).sigmoid() + 0.16 / (1 + 14 * (v - 0.8) ** 2) for v in fields
        )
        cover = 1 - torch.exp(-torch.as_tensor(density))
        frames.append(_tint(0.04, 0.05, 0.07) + _tint(0.92, 0.95, 1.0) * cover)
    return F.avg_pool2d(torch.stack(frames), 2)


def water() -> Tensor:
    """Wind waves that obey the deep-water dispersion relation, reflecting the sky and the sun."""
    down, across = torch.fft.fftfreq(2 * SIZE)[:, None], torch.fft.fftfreq(2 * SIZE)
    frequency = torch.hypot(0.45 * down, across) * 2 * SIZE + 1e-6
    downwind = (1 + 0.45 * down * 2 * SIZE / frequency) ** 2
    amplitude = (
        downwind * torch.exp(-((4 / frequency) ** 2) - (frequency / 22) ** 2) / frequency**2.2
    )
    waves = amplitude * torch.randn_like(amplitude, dtype=torch.cfloat)
    waves = waves / (waves * down).norm()
    frames = []
    for time in range(FRAMES):
        now = waves * torch.exp(-0.075j * frequency.sqrt() * time)
        tilt, roll = (torch.fft.ifft2(1j * k * now, norm="forward").real for k in (down, across))
        sky = (2.4 * tilt - 0.8).sigmoid()
        sun = torch.exp(-((tilt - 1.5) ** 2) * 14 - (roll - 0.1) ** 2 * 50)
        body = _tint(0.02, 0.2, 0.3) * (1 + 0.3 * tilt + 0.3 * roll)
        frames.append(body.lerp(_tint(0.55, 0.76, 0.9), sky) + 0.6 * sun)
    return F.avg_pool2d(torch.stack(frames).clamp(0, 1), 2)


def _tint(red: float, green: float, blue: float) -> Tensor:
    return torch.tensor([red, green, blue]).view(3, 1, 1)


if __name__ == "__main__":
    for simulate in fire, water, smoke:
        torch.manual_seed(1)
        write_mp4(BUILT_IN / f"{simulate.__name__}.mp4", simulate(), RATE)
