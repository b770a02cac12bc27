"""FlowNet-style augmentation of grey pairs (N, 2, H, W), with the flow transformed to match."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from kornia.enhance import adjust_gamma
from kornia.geometry.transform import get_affine_matrix2d, warp_affine
from torch import Tensor

from motiontex.flow.options import AugmentationOptions


class FlowBatch(NamedTuple):
    pairs: Tensor  # (N, 2, H, W) grey
    flow: Tensor  # (N, 2, H, W)
    valid: Tensor  # (N, H, W) bool: where the flow is known


def quarter_turn(batch: FlowBatch, times: int) -> FlowBatch:
    """The batch turned anticlockwise, so that motion to the right becomes motion up."""
    pairs, flow, valid = (part.rot90(times, (-2, -1)).contiguous() for part in batch)
    for _ in range(times):
        flow = torch.stack([flow[:, 1], -flow[:, 0]], dim=1)
    return FlowBatch(pairs, flow, valid)


def uniform(low: float, high: float, *shape: int) -> Tensor:
    return torch.empty(shape).uniform_(low, high)


def log_uniform(low: float, high: float, *shape: int) -> Tensor:
    return uniform(math.log(low), math.log(high), *shape).exp()


def displacement(matrices: Tensor, size: int) -> Tensor:
    """How far affine maps (N, 3, 3) move each pixel of a square: (N, 2, size, size)."""
    change = (matrices - torch.eye(3))[:, :2, :, None, None]
    steps = torch.arange(size)
    return change[:, :, 0] * steps + (change[:, :, 1] * steps[:, None] + change[:, :, 2])


def warp(images: Tensor, matrices: Tensor, size: int) -> Tensor:
    return warp_affine(images, matrices[:, :2], (size, size), padding_mode="reflection")


@dataclass(frozen=True)
class Augmentation(AugmentationOptions):
    def random_view(self, count: int, height: int, width: int) -> Tensor:
        """Maps from a source to a crop of it, turned to any angle and mirrored half the time."""
        zoom = log_uniform(self.min_zoom, self.max_zoom, count, 1)
        mirror = torch.stack([uniform(-1, 1, count).sign(), torch.ones(count)], dim=1)
        extent = torch.tensor([width, height])
        slack = (extent - self.size / zoom).clamp(min=0)
        centre = extent / 2 + slack * uniform(-0.5, 0.5, count, 2)
        angle = uniform(0, 360, count)
        return get_affine_matrix2d(self.size / 2 - centre, centre, zoom * mirror, angle)

    def random_motion(self, count: int, strength: float = 1.0) -> Tensor:
        """Maps from the first frame to the second: mostly slow, some fast, in any direction."""
        speed = strength * self.max_shift * uniform(0, 1, count) ** 2.5
        heading = uniform(0, 2 * math.pi, count)
        shift = torch.stack([heading.cos(), heading.sin()], dim=1) * speed[:, None]
        deformation = strength * 0.04 * uniform(0, 1, count, 1, 1) ** 2 * torch.randn(count, 2, 2)
        matrices = torch.eye(3).repeat(count, 1, 1)
        matrices[:, :2, :2] += deformation
        matrices[:, :2, 2] = shift - deformation.sum(2) * self.size / 2
        return matrices

    def geometric(self, samples: Tensor) -> FlowBatch:
        """A random view of (N, 4, H, W) frames and flow, the second frame moved a little more."""
        count, _, height, width = samples.shape
        view = self.random_view(count, height, width)
        motion = self.random_motion(count, strength=0.5)
        first = warp(samples[:, [0, 2, 3]], view, self.size)
        second = warp(samples[:, 1:2], motion @ view, self.size)
        turned = torch.einsum("nij,njhw->nihw", (motion @ view)[:, :2, :2], first[:, 1:])
        # Beyond the source, the picture is a reflection and the label does not apply.
        offset = displacement(view.inverse(), self.size)
        steps = torch.arange(self.size)
        x, y = offset[:, 0] + steps, offset[:, 1] + steps[:, None]
        valid = (x >= 0) & (x <= width - 1) & (y >= 0) & (y <= height - 1)
        pairs = torch.cat([first[:, :1], second], dim=1)
        return FlowBatch(pairs, turned + displacement(motion, self.size), valid)

    def photometric(self, pairs: Tensor) -> Tensor:
        """Gamma, flicker and noise. The network itself removes overall gain."""
        count = len(pairs)
        pairs = adjust_gamma(pairs.clamp(0, 1), log_uniform(0.7, 1.5, count))
        pairs = pairs * (1 + 0.01 * torch.randn(count, 2, 1, 1))
        noise = self.max_noise * uniform(0, 1, count, 1, 1, 1) ** 2
        return pairs + noise * torch.randn_like(pairs)
