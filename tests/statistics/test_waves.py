import math

import pytest
import torch
from support import best_shift, drifting

from motiontex.statistics.waves import TURN, WaveSpectrum, superpose, whole_turns


def fitted(video):
    spectrum = WaveSpectrum()
    spectrum.fit(video, video)
    return spectrum


def play(band, times):
    rates = band.centre + band.offsets.gather(0, torch.randint(8, (1, *band.centre.shape)))
    return superpose(band, TURN * torch.rand_like(rates) + rates * times.view(-1, 1, 1, 1))


def correlation(a, b):
    return float((a * b).mean() / (a.std() * b.std()))


def test_the_sum_is_that_of_its_cosines_and_keeps_unit_variance():
    for band, stride in zip(WaveSpectrum().bands((12, 20), 2), (1, 2), strict=True):
        phases = TURN * torch.rand_like(band.amplitude)
        y, x = (stride * torch.arange(side) for side in band.shape)
        angles = band.down * y.view(-1, 1, 1, 1) + band.across * x.view(-1, 1, 1) + phases
        twice = 1 + (band.across > 0)
        picture = superpose(band, phases)
        wanted = (twice * band.amplitude * angles.cos()).sum((2, 3))
        torch.testing.assert_close(picture, wanted, atol=1e-4, rtol=0)
        assert picture.square().mean() == pytest.approx(1, abs=1e-4)


def test_the_waves_move_as_the_clip_does():
    spectrum = fitted(drifting(6, 64, right=2, down=-1))
    assert best_shift(play(spectrum.bands((64, 96), 1)[0], torch.arange(4.0))) == (2, -1)
    assert float(spectrum.pace) == pytest.approx(math.hypot(2, 1) / math.sqrt(2), rel=0.15)


def test_fine_detail_moves_forwards_between_frames():
    grain = torch.rand(3, 96, 96)
    band = fitted(torch.stack([grain.roll(4 * t, 2) for t in range(6)])).bands((64, 64), 1)[0]
    now, later = play(band, torch.tensor([0, 0.25]))
    assert correlation(now.roll(1, 2), later) > 0.9


def test_a_standing_wave_oscillates():
    """Its mean ω is zero, so only the shape of the spectrum can bring the picture back."""
    clip = 0.5 + (drifting(1, 64) - 0.5) * torch.cos(torch.arange(12) * TURN / 6).view(-1, 1, 1, 1)
    now, opposite = play(fitted(clip).bands((64, 64), 1)[0], torch.tensor([0.0, 3.0]))
    assert correlation(now, opposite) < -0.7


@pytest.mark.parametrize("rate", [0.05, -0.7, 4.0])
def test_whole_turns_keep_the_mean_square_rate(rate):
    rounded = whole_turns(torch.full((10_000,), rate), 12, torch.arange(10_000) / 10_000)
    turns = rounded * 12 / TURN
    torch.testing.assert_close(turns, turns.round())
    assert rounded.square().mean() == pytest.approx(rate**2, rel=0.02)
    assert (rounded - rate).abs().max() < TURN / 12
