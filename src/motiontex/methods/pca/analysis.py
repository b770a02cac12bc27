"""Section 3 of the paper: eigen images and temporal mixing coefficients."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from motiontex.methods.pca.model import BLOCK


class Analysis(NamedTuple):
    mean: Tensor
    images: Tensor
    scales: Tensor
    coefficients: Tensor
    energy: float


def above_mean(eigenvalues: Tensor) -> int:
    """Equation 1: how many eigenvalues exceed τ, their mean."""
    return int((eigenvalues > eigenvalues.mean()).sum())


def enough_for(share: float, eigenvalues: Tensor, vectors: Tensor) -> int:
    """The fewest components that keep `share` of the variance, and `share`⁶ of the change.

    The weak components are the quick ones, so variance alone would slow the motion down.
    """
    change = eigenvalues * vectors.diff(dim=0).square().sum(0)
    short = (eigenvalues.cumsum(0) < share * eigenvalues.sum()) | (
        change.cumsum(0) < share**6 * change.sum()
    )
    return int(short.sum()) + 1


def analyse(pixels: Tensor, energy: float | None) -> Analysis:
    """Decompose (T, 3, H, W) bytes. With `energy` None, the paper's threshold decides."""
    rows = pixels.permute(0, 2, 3, 1).flatten(1)
    mean = torch.empty(rows.shape[1])
    covariance = torch.zeros(len(rows), len(rows), dtype=torch.float64)
    for block, centred, block_mean in _centred_blocks(rows):
        mean[block] = block_mean
        covariance += centred @ centred.T  # A = CᵀC
    eigenvalues, vectors = torch.linalg.eigh(covariance)
    eigenvalues, vectors = eigenvalues.flip(0).clamp(min=0), vectors.flip(1)
    wanted = above_mean(eigenvalues) if energy is None else enough_for(energy, eigenvalues, vectors)
    count = min(wanted, int((eigenvalues > 1e-7 * eigenvalues[0] + 1e-3).sum()))
    singular = eigenvalues[:count].sqrt()
    transform = (vectors[:, :count] / singular).float().T  # equation 2

    # I = C T, in two passes so that it never exists in float: its peaks, then its bytes.
    scales = torch.zeros(count)
    for _, centred, _ in _centred_blocks(rows):
        scales = scales.maximum((transform @ centred).abs_().amax(1) / 127)
    images = torch.empty(count, rows.shape[1], dtype=torch.int8)
    for block, centred, _ in _centred_blocks(rows):
        images[:, block] = ((transform / scales[:, None]) @ centred).round_()

    kept = float(eigenvalues[:count].sum() / eigenvalues.sum()) if count else 1.0
    coefficients = (vectors[:, :count] * singular).float()  # M = IᵀC = √D Uᵀ
    return Analysis(mean.view(*pixels.shape[2:], 3).half(), images, scales, coefficients, kept)


def mean_absolute_difference(original: Tensor, other: Tensor) -> float:
    """The paper's MAD, in grey levels, over the frames that both byte videos have."""
    frames = zip(original, other, strict=False)
    return float(torch.stack([(a.float() - b).abs_().mean() for a, b in frames]).mean())


def _centred_blocks(rows: Tensor) -> Iterator[tuple[slice, Tensor, Tensor]]:
    for start in range(0, rows.shape[1], BLOCK):
        block = slice(start, start + BLOCK)
        values = rows[:, block].float()
        mean = values.mean(0)
        yield block, values.sub_(mean), mean
