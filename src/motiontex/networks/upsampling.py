"""Bilinear upsampling along one axis, as a matrix."""

import torch
import torch.nn.functional as F
from torch import Tensor


def upsampling_matrix(coarse: int, fine: int) -> Tensor:
    """U, (fine, coarse), such that U @ x is x resized bilinearly."""
    return F.interpolate(torch.eye(coarse)[None], fine, mode="linear")[0].T
