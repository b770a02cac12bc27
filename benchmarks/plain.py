"""Equations 3.1 to 3.13 as written: float32, the whole video at once, stock operations only.

It is the unit in which time is counted, and the answer to which the tests hold the fast path.
It shares only the weights with the package.
"""

import torch
import torch.nn.functional as F
from torch import Tensor

from motiontex.networks.msoe import load_msoe
from motiontex.networks.vgg import load_vgg

LAYERS = ("conv1_1", "pool1", "pool2", "pool3", "pool4")


def gram(activations: Tensor) -> Tensor:
    flat = activations.flatten(2)
    return flat @ flat.mT / (flat.shape[1] * flat.shape[2])


def mirror(x: Tensor, margin: int) -> Tensor:
    """Symmetric padding, by laying out flipped copies."""
    for axis in (2, 3):
        size = x.shape[axis]
        copies = -(-margin // size)
        tiles = [x.flip(axis) if n % 2 else x for n in range(-copies, copies + 1)]
        x = torch.cat(tiles, axis).narrow(axis, copies * size - margin, size + 2 * margin)
    return x


class PlainObjective:
    def __init__(self, exemplar: Tensor, alpha: float, beta: float) -> None:
        self.vgg, self.msoe = load_vgg().state_dict(), load_msoe().state_dict()
        self.alpha, self.beta = alpha, beta
        activations = self.appearance(exemplar)
        means = [maps.mean((0, 2, 3), keepdim=True) for maps in activations]
        self.means = [mean.clamp(min=0.1 * mean.mean()) for mean in means]
        self.looks = [gram(a / m).mean(0) for a, m in zip(activations, self.means, strict=True)]
        self.motion = gram(self.concatenation(exemplar)).mean(0)

    def appearance(self, video: Tensor) -> list[Tensor]:
        x, kept = (video - self.vgg["mean"]) * self.vgg["scale"], []
        for block, depth in enumerate((2, 2, 4, 4), 1):
            for index in range(1, depth + 1):
                name = f"convolutions.conv{block}_{index}"
                x = F.conv2d(
                    x, self.vgg[f"{name}.weight"], self.vgg[f"{name}.bias"], padding=1
                ).relu()
                kept = kept or [x]
            x = F.avg_pool2d(x, 2)
            kept.append(x)
        return kept

    def concatenation(self, video: Tensor) -> Tensor:
        weights = self.msoe
        grey = (video * torch.tensor([0.2989, 0.587, 0.114]).view(3, 1, 1)).sum(1)
        x = torch.stack([grey[:-1], grey[1:]], dim=1)
        deviation, mean = torch.std_mean(x, (1, 2, 3), correction=0, keepdim=True)
        x = (x - mean) / (deviation + 1e-12)
        taps = torch.exp(-(torch.arange(-2.0, 3.0) ** 2) / 8)
        blur = (torch.outer(taps, taps) / taps.sum() ** 2).expand(2, 1, 5, 5)
        levels = []
        for _ in range(5):
            energy = F.conv2d(mirror(x, 5), weights["filters.weight"], weights["filters.bias"]) ** 2
            energy = F.max_pool2d(energy, 5, 1, 2)
            energy = F.conv2d(energy, weights["marginalise.weight"], weights["marginalise.bias"])
            energy = energy / (energy.abs().sum(1, keepdim=True) + 1e-12)
            levels.append(F.interpolate(energy, video.shape[2:], mode="bilinear"))
            x = F.conv2d(mirror(x, 2), blur, stride=2, groups=2)
        return torch.cat(levels, dim=1)

    def __call__(self, video: Tensor) -> tuple[Tensor, Tensor]:
        """The loss and its gradient."""
        video = video.detach().requires_grad_()
        layers = zip(self.appearance(video), self.means, self.looks, strict=True)
        appearance = sum((gram(maps / mean) - look).square().sum() for maps, mean, look in layers)
        dynamics = (gram(self.concatenation(video)) - self.motion).square().sum()
        loss = self.alpha * appearance / (len(LAYERS) * len(video))
        loss = loss + self.beta * dynamics / (len(video) - 1)
        return loss.detach(), torch.autograd.grad(loss, video)[0]
