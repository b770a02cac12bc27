from fractions import Fraction

import av
import pytest
import torch
from support import drifting

from motiontex.media.reading import read_clip, to_bytes
from motiontex.media.writing import open_result, write_mp4


@pytest.mark.parametrize("shape", [(32, 48), (31, 33)])
def test_all_three_outputs_read_back(tmp_path, shape):
    video = drifting(5, *shape)
    with open_result(tmp_path, Fraction(30000, 1001), ["mp4", "preview", "png"]) as write:
        write(video[:2])
        write(video[2:])
    assert torch.equal(read_clip(tmp_path / "frames").pixels, to_bytes(video))
    for name in "video.mp4", "preview.gif":
        assert (read_clip(tmp_path / name).video - video).abs().mean() < 0.02
    assert read_clip(tmp_path / "video.mp4").rate == Fraction(30000, 1001)


def test_red_has_its_bt709_luma_and_says_so(tmp_path):
    red = torch.tensor([1.0, 0, 0]).view(1, 3, 1, 1).expand(2, 3, 16, 16)
    write_mp4(tmp_path / "a.mp4", red, Fraction(25))
    with av.open(str(tmp_path / "a.mp4")) as container:
        frame = next(container.decode(video=0))
    assert frame.colorspace == 1
    assert frame.to_ndarray()[0, 0] == pytest.approx(16 + 219 * 0.2126, abs=1.5)
