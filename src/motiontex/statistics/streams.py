"""The two networks as the losses use them."""

from dataclasses import dataclass, field

import torch

from motiontex.networks.msoe import MSOE, load_msoe
from motiontex.networks.vgg import VGG19, load_vgg


@dataclass
class Streams:
    """Shared by all losses, so that each network exists once."""

    vgg: VGG19 = field(default_factory=load_vgg)
    msoe: MSOE = field(default_factory=load_msoe)
    padding: str = "reflect"  # VGG's, as F.pad names it; the papers' is "constant"
    scale_free: bool = True  # False: the papers' plain squared distances
    upsample: bool = False  # True: build the concatenation layer, as equation 3.9 does
    tile: bool = False  # the result wraps around in space; the exemplar never does

    def to(
        self, device: torch.device | str, dtype: torch.dtype = torch.float32, int8: bool = False
    ) -> "Streams":
        """Move the networks in place. `dtype` is that of their convolutions alone.

        With `int8`, most of VGG's convolutions multiply in 8-bit integers instead.
        """
        self.vgg.to(device).use_integers(int8)
        for network in self.vgg.convolutions, self.msoe:
            network.to(device, dtype, memory_format=torch.channels_last)  # type: ignore[call-overload]
        return self
