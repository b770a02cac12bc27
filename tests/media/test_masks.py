import numpy as np
import pytest
import torch
from PIL import Image

from motiontex import InputError
from motiontex.media.masks import read_mask

LEFT = torch.arange(20).expand(10, 20) < 10


def painted(mode, outside, inside):
    mask = Image.new(mode, (100, 50), outside)
    mask.paste(Image.new(mode, (50, 50), inside))
    return mask


@pytest.mark.parametrize(
    ("mode", "outside", "inside"),
    [
        ("L", 0, 255),
        ("L", 0, 1),
        ("L", 30, 100),
        ("1", 0, 1),
        ("I;16", 0, 1),
        ("I;16", 0, 65535),
        ("RGB", "black", "blue"),
        ("RGB", "black", (90, 0, 0)),
        ("RGBA", (255, 255, 255, 0), "black"),
        ("RGBA", (255, 0, 0, 0), (255, 0, 0, 40)),
        ("RGBA", (0, 0, 0, 128), (255, 255, 255, 128)),
    ],
)
def test_masks_of_any_kind_and_size(tmp_path, mode, outside, inside):
    painted(mode, outside, inside).save(tmp_path / "mask.png")
    assert torch.equal(read_mask(tmp_path / "mask.png", (10, 20)), LEFT)


@pytest.mark.parametrize(("alpha", "columns"), [(254, 0), (0, 0), (0, 10)])
def test_stray_transparency_does_not_outweigh_black_and_white(alpha, columns):
    pixels = np.array(painted("RGBA", "black", "white"))
    pixels[0, 0, 3] = pixels[:, 100 - columns :, 3] = alpha
    assert torch.equal(read_mask(pixels, (10, 20)), LEFT)


def test_every_label_counts_and_an_empty_mask_is_refused():
    labels = np.array(painted("L", 0, 1))
    labels[:20] *= 5
    assert torch.equal(read_mask(labels, (10, 20)), LEFT)
    with pytest.raises(InputError, match="selects nothing"):
        read_mask(0 * labels, (10, 20))
