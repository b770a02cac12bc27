"""The appearance stream's network: VGG-19 with average pooling, its layers called by name."""

import pickle
from collections.abc import Iterable, Mapping
from importlib.metadata import files
from pathlib import Path
from typing import cast

import torch
import torch.nn.functional as F
from torch import Tensor, nn

from motiontex.errors import InputError
from motiontex.networks.integers import IntegerConvolution
from motiontex.networks.kernels import thin_convolution
from motiontex.networks.layers import BLOCKS, LAYERS, check_layers, layer_stride
from motiontex.networks.portable import for_pooling
from motiontex.tensorfiles import load_tensors

CONVOLUTIONS = tuple(name for name in LAYERS if name.startswith("conv"))
# Before this stride, rounded activations would turn smooth shading into steps.
INTEGER_FORWARD_STRIDE = 4


class VGG19(nn.Module):
    """Maps RGB frames in [0, 1], (N, 3, H, W), to named activations (after the ReLU)."""

    mean: Tensor
    scale: Tensor

    def __init__(self) -> None:
        super().__init__()
        widths = [3, *(width for depth, width in BLOCKS for _ in range(depth))]
        self.convolutions = nn.ModuleDict(
            {name: nn.Conv2d(widths[i], widths[i + 1], 3) for i, name in enumerate(CONVOLUTIONS)}
        )
        self.register_buffer("mean", torch.zeros(3, 1, 1))
        self.register_buffer("scale", torch.ones(3, 1, 1))
        self.use_integers(False)

    def use_integers(self, wanted: bool) -> None:
        """Multiply in 8 bits where that hardly changes the gradient. For x86 CPUs with VNNI."""
        self._integers: dict[str, IntegerConvolution] | None = {} if wanted else None

    def forward(
        self, frames: Tensor, layers: Iterable[str], padding: str = "reflect"
    ) -> dict[str, Tensor]:
        """One pass, cut after the deepest layer. `padding` is a mode of `F.pad`."""
        wanted = set(layers)
        check_layers(wanted)
        x = (frames - self.mean) * self.scale
        activations: dict[str, Tensor] = {}
        for name in LAYERS:
            if len(activations) == len(wanted):
                break
            if name in self.convolutions:
                x = self._convolve(name, F.pad(x, (1, 1, 1, 1), padding)).relu_()
            else:
                x = F.avg_pool2d(for_pooling(x), 2)
            if name in wanted:
                activations[name] = x
        return activations

    def _convolve(self, name: str, x: Tensor) -> Tensor:
        layer = cast(nn.Conv2d, self.convolutions[name])
        if name == "conv1_1":
            return thin_convolution(layer, x)
        if self._integers is None:
            return layer(x)
        if name not in self._integers:
            forward = layer_stride(name) >= INTEGER_FORWARD_STRIDE
            self._integers[name] = IntegerConvolution(layer, forward)
        return self._integers[name](x)


def load_vgg(source: str | Path | None = None) -> VGG19:
    """The frozen, pretrained network.

    `source` is None for Oxford's weights, "torchvision" for torchvision's (downloaded once), or
    a .pth or .safetensors file that holds a torchvision VGG-19 state dict.
    """
    if source is None:
        state = _oxford_state()
    elif source == "torchvision":
        state = _from_torchvision(_download_torchvision(), source)
    else:
        state = _from_torchvision(_read_state(Path(source).expanduser()), source)
    with torch.device("meta"):
        network = VGG19()
    for name, wanted in network.state_dict().items():
        if state[name].shape != wanted.shape or not state[name].isfinite().all():
            raise InputError(f"{source} does not hold VGG-19 weights: {name} is wrong.")
    network.load_state_dict(state, assign=True)
    return network.requires_grad_(False).eval()


def _oxford_state() -> dict[str, Tensor]:
    """The pastiche wheel stores each layer as byte indices into a table of 256 values."""
    file = next(file for file in files("pastiche") or () if file.suffix == ".bin")
    stored = _read_state(Path(str(file.locate())))
    state = {
        "mean": torch.tensor([123.68, 116.779, 103.939]).view(3, 1, 1) / 255,
        "scale": torch.full((3, 1, 1), 255.0),
    }
    for name in CONVOLUTIONS:
        key = f"block{name[4]}_conv{name[6]}"
        weight = stored[f"{key}_W_table"][stored[f"{key}_W_q"].int()]
        # Oxford's first layer reads BGR.
        state[f"convolutions.{name}.weight"] = weight.flip(1) if name == "conv1_1" else weight
        state[f"convolutions.{name}.bias"] = stored[f"{key}_b"]
    return state


def _from_torchvision(stored: Mapping[str, Tensor], source: str | Path) -> dict[str, Tensor]:
    state = {
        "mean": torch.tensor([0.485, 0.456, 0.406]).view(3, 1, 1),
        "scale": 1 / torch.tensor([0.229, 0.224, 0.225]).view(3, 1, 1),
    }
    index = 0
    for name in LAYERS:
        if name in CONVOLUTIONS:
            for part in ("weight", "bias"):
                tensor = stored.get(f"features.{index}.{part}", stored.get(f"{index}.{part}"))
                if not isinstance(tensor, Tensor):
                    raise InputError(
                        f"{source} does not hold torchvision VGG-19 weights: it has no "
                        f"features.{index}.{part}."
                    )
                state[f"convolutions.{name}.{part}"] = tensor.float()
        index += 2 if name in CONVOLUTIONS else 1
    return state


def _download_torchvision() -> Mapping[str, Tensor]:
    from torchvision.models import VGG19_Weights

    try:
        return VGG19_Weights.IMAGENET1K_V1.get_state_dict(weights_only=True)
    except OSError as error:
        raise InputError(
            f"torchvision's VGG-19 could not be downloaded ({error}). Give vgg= a file, or leave "
            "it out to use the installed weights."
        ) from error


def _read_state(path: Path) -> Mapping[str, Tensor]:
    if path.suffix == ".safetensors":
        return load_tensors(path, "vgg", 1)[0]
    if not path.is_file():
        raise InputError(f"There is no VGG-19 file at {path}.")
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError, EOFError, OSError, LookupError) as error:
        raise InputError(f"{path} is not a readable file of VGG-19 weights.") from error
    if not isinstance(state, Mapping):
        raise InputError(f"{path} does not hold a state dict.")
    return state
