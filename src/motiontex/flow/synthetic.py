"""Training pairs with exact flow: textured shapes that move over a moving background."""

import torch
import torch.nn.functional as F
from torch import Tensor

from motiontex.flow.augmentation import (
    Augmentation,
    FlowBatch,
    displacement,
    log_uniform,
    uniform,
    warp,
)

LAYERS = 3


def smooth_noise(count: int, cells: int, height: int, width: int) -> Tensor:
    """(N, 1, H, W) of about unit variance, with blobs 1 / `cells` of the picture across."""
    coarse = F.interpolate(torch.randn(count, 1, cells, cells), scale_factor=8, mode="bicubic")
    return F.interpolate(coarse, (height, width), mode="bilinear")


def random_textures(count: int, height: int, width: int) -> Tensor:
    """(N, 1, H, W) in [0, 1]: streaked power-law noise of uneven contrast, cut by sharp edges."""
    stretch = log_uniform(0.3, 3, count, 1, 1, 1)
    vertical = torch.fft.fftfreq(height)[:, None] ** 2 * stretch
    frequency = (vertical + torch.fft.rfftfreq(width) ** 2 / stretch + 1e-4).sqrt()
    amplitude = frequency ** -uniform(0.7, 1.8, count, 1, 1, 1)
    spectrum = amplitude * torch.randn_like(amplitude, dtype=torch.complex64)
    noise = torch.fft.irfft2(spectrum, (height, width))
    noise = noise / noise.std((2, 3), keepdim=True)
    patches = (smooth_noise(count, 8, height, width) + 0.3 * noise.flip(0, 3)).mul(12).tanh()
    contrast = (0.8 * smooth_noise(count, 4, height, width) - 0.7).exp()
    return (noise * contrast + patches * uniform(0, 0.8, count, 1, 1, 1)).sigmoid()


def layered_motion(textures: Tensor, augmentation: Augmentation) -> FlowBatch:
    """One pair for each of the (N, 1, H, W) textures, which also serve as each other's shapes."""
    count, _, height, width = textures.shape
    size = augmentation.size

    def moved(images: Tensor, motion: Tensor) -> Tensor:
        view = augmentation.random_view(count, height, width)
        return torch.stack([warp(images, view, size), warp(images, motion @ view, size)], dim=1)

    camera = augmentation.random_motion(count)
    pairs, flow = moved(textures, camera)[:, :, 0], displacement(camera, size)
    for layer in range(1, LAYERS):
        motion = augmentation.random_motion(count, strength=0.6) @ camera
        outline = smooth_noise(count, 3 * layer + 1, height, width) - uniform(
            0.3, 1.5, count, 1, 1, 1
        )
        texture, level = moved(torch.cat([textures.roll(layer, 0), outline], 1), motion).unbind(2)
        cover = (level * 30 + 0.5).clamp(0, 1)
        pairs = pairs.lerp(texture, cover)
        flow = torch.where(cover[:, :1] > 0.5, displacement(motion, size), flow)
    return FlowBatch(pairs, flow, torch.ones(count, size, size, dtype=torch.bool))
