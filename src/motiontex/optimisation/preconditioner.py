"""Bends each step toward the changes that the exemplar itself is made of."""

import torch
from torch import Tensor

from motiontex.statistics.colour import colour_axes

FREQUENCY_FLOOR = 0.02  # cycles a pixel
COLOUR_FLOOR = 0.05
CARRY = 0.7


class Preconditioner:
    """A positive definite filter on gradients (T, 3, H, W), in three commuting parts.

    It favours the exemplar's main colour axes, against coloured fringes; low frequencies, against
    grid noise; and, against flicker, it carries each frame's step along the exemplar's motion.
    `step` is that motion: the factor from one frame to the next at each spatial frequency.
    """

    def __init__(self, look: Tensor, shape: tuple[int, int], step: Tensor) -> None:
        axes, spread = colour_axes(look)
        self.colour = axes.T * (spread / (spread.max() + 1e-9) + COLOUR_FLOOR) @ axes
        frequency = torch.hypot(torch.fft.fftfreq(shape[0])[:, None], torch.fft.rfftfreq(shape[1]))
        self.gain = (FREQUENCY_FLOOR / (frequency + FREQUENCY_FLOOR)).to(look.device)
        self.step = (CARRY * step).to(look.device)

    def __call__(self, gradient: Tensor) -> Tensor:
        spectra = torch.fft.rfft2((self.colour @ gradient.flatten(2)).view_as(gradient)) * self.gain
        onward, back = spectra.clone(), spectra.clone()
        for t in range(1, len(spectra)):
            onward[t] += self.step * onward[t - 1]
            back[-1 - t] += self.step.conj() * back[-t]
        return torch.fft.irfft2(onward.add_(back).sub_(spectra), gradient.shape[2:])
