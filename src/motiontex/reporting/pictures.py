"""Pictures of flow and of MSOE's filters."""

import torch
import torch.nn.functional as F
from PIL import Image
from torch import Tensor
from torchvision.utils import flow_to_image, make_grid

from motiontex.media.reading import to_bytes


def to_picture(frame: Tensor) -> Image.Image:
    return Image.fromarray(to_bytes(frame).permute(1, 2, 0).numpy())


def colour_flows(flows: list[Tensor]) -> list[Tensor]:
    """Each (2, H, W) flow on Middlebury's colour wheel, all to one scale."""
    # flow_to_image scales by the fastest pixel it is given, so it must see them together.
    joined = torch.cat([flow.flatten(1) for flow in flows], dim=1).float().cpu()
    speed = joined.norm(dim=0)
    limit = speed.kthvalue(max(1, int(0.99 * len(speed)))).values + 1e-6
    colours = flow_to_image((joined / (speed / limit).clamp(min=1))[:, None])[:, 0] / 255
    parts = colours.split([flow[0].numel() for flow in flows], dim=1)
    return [part.view(3, *flow.shape[1:]) for part, flow in zip(parts, flows, strict=True)]


def flow_key(side: int = 64) -> Tensor:
    """The colour of the motion from the middle to each place."""
    y, x = torch.meshgrid(*[torch.linspace(-1, 1, side)] * 2, indexing="ij")
    return colour_flows([torch.stack([x, y]) / torch.hypot(x, y).clamp(min=1)])[0]


def flow_comparison(frame: Tensor, label: Tensor, prediction: Tensor) -> Image.Image:
    """A grey frame, its label and the prediction, side by side."""
    panels = [frame.cpu().expand(3, -1, -1), *colour_flows([label, prediction])]
    return to_picture(make_grid(panels))


def filter_sheet(filters: Tensor) -> Image.Image:
    """The (32, 2, 11, 11) filters, each with its two time steps side by side."""
    scaled = filters / filters.abs().amax((1, 2, 3), keepdim=True) / 2 + 0.5
    sheet = make_grid(torch.cat([scaled[:, :1], scaled[:, 1:]], dim=3), nrow=4)
    return to_picture(F.interpolate(sheet[None], scale_factor=5)[0])
