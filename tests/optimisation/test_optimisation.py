import pytest
import torch
from support import best_shift, drifting, steps

from motiontex.optimisation.lbfgs import LBFGS
from motiontex.optimisation.objective import Neighbours, Objective
from motiontex.optimisation.preconditioner import Preconditioner
from motiontex.optimisation.schedule import even_chunks
from motiontex.statistics.pixels import FlickerLoss
from motiontex.statistics.spectral import SpectralProcess


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_lbfgs_solves_rosenbrock_at_any_scale_of_loss(scale):
    x = torch.nn.Parameter(torch.tensor([-1.2, 1.0]))
    optimiser = LBFGS(x, history=8)

    def closure():
        x.grad = None
        loss = scale * (100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
        loss.backward()
        return loss

    for _ in range(90):
        optimiser.step(closure)
    assert optimiser.best.tolist() == pytest.approx([1, 1], abs=1e-2)


def process_for(exemplar, shape):
    return SpectralProcess(exemplar, exemplar, exemplar.mean((0, 2, 3))[:, None, None], shape)


@pytest.mark.parametrize("shape", [(64, 64), (40, 101)])
def test_the_start_has_the_exemplars_motion_and_contrast_but_not_its_layout(shape):
    exemplar = drifting(6, 64, right=2, down=-1)
    none = torch.empty(0, 3, *shape)
    video = process_for(exemplar, shape).sample(30, torch.Generator(), none, none, False)
    assert best_shift(video) == (2, -1)
    assert video[-1].std() == pytest.approx(float(exemplar.std()), rel=0.2)
    assert (video[0, :, :40, :64] - exemplar[0, :, :40]).std() > exemplar.std()


def test_the_start_joins_its_neighbours():
    exemplar = drifting(6, 64)
    process, none = process_for(exemplar, (64, 64)), exemplar[:0]
    ring = process.sample(12, torch.Generator(), none, none, True)
    bridge = process.sample(12, torch.Generator(), ring[-2:], ring[:1], False)
    for joined in torch.cat([ring, ring]), torch.cat([ring, bridge, ring]):
        assert steps(joined).max() < 1.3 * steps(joined).median()


def test_the_preconditioner_is_symmetric_and_positive():
    exemplar = drifting(4, 8)
    apply = Preconditioner(exemplar, (6, 5), process_for(exemplar, (6, 5)).step)
    matrix = torch.stack([apply(unit.view(3, 3, 6, 5)).flatten() for unit in torch.eye(270)])
    torch.testing.assert_close(matrix, matrix.T, atol=1e-5, rtol=0)
    assert torch.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.parametrize(("fixed", "cyclic"), [(0, False), (0, True), (1, False)])
def test_pieces_cover_each_pair_once(streams, monkeypatch, fixed, cyclic):
    monkeypatch.setattr("motiontex.statistics.loss.PIECE_PIXELS", 2 * 32 * 32)
    loss = FlickerLoss(streams, weight=3).fit(drifting())
    video, before, after = (
        torch.rand(5, 3, 32, 32, requires_grad=True),
        *torch.rand(2, 2 * fixed, 3, 32, 32),
    )
    wanted = loss(torch.cat([before[-1:], video, video[:1] if cyclic else after[:1]]))
    got = Objective({"flicker": loss}, video, Neighbours(before, after, cyclic))(video)
    torch.testing.assert_close(got.loss, wanted)
    torch.testing.assert_close(got.gradient, torch.autograd.grad(wanted, video)[0])


def test_chunks_are_even():
    assert even_chunks(12, 12) == [12]
    assert even_chunks(25, 12) == [9, 8, 8]
