import json
import time

import pytest
import torch
import torch.nn.functional as F
from support import drifting, run, start, write_movie

from motiontex.flow.augmentation import Augmentation, quarter_turn
from motiontex.flow.synthetic import layered_motion
from motiontex.flow.trainable import TrainableMSOE
from motiontex.networks.msoe import load_msoe

SMALL = [
    "data.augmentation.size=48",
    "model.grid=6",
    "data.batch_size=4",
    "data.validation_pairs=8",
]


def warping_error(pairs, flow):
    """What is left between the first frame and the second, pulled back along the flow."""
    size = pairs.shape[-1]
    y, x = torch.meshgrid(torch.arange(size), torch.arange(size), indexing="ij")
    grid = (torch.stack([x, y]) + flow).permute(0, 2, 3, 1) * 2 / (size - 1) - 1
    return (F.grid_sample(pairs[:, 1:], grid, align_corners=True) - pairs[:, :1])[:, 0].abs()


def rightward(count, size=96):
    frames = drifting(2, size, right=3)[:, 0]
    return torch.cat([frames, torch.tensor([3.0, 0]).view(2, 1, 1).expand(2, size, size)]).expand(
        count, -1, -1, -1
    )


@pytest.mark.parametrize("turns", range(4))
def test_augmented_flow_still_warps_one_frame_onto_the_other(turns):
    batch = quarter_turn(Augmentation(size=64).geometric(rightward(32)), turns)
    inner = (slice(None), slice(20, 44), slice(20, 44))
    error = warping_error(batch.pairs, batch.flow)[inner].mean((1, 2))
    assert error.max() < 0.1 * warping_error(batch.pairs, 0 * batch.flow)[inner].mean()


def test_synthetic_flow_warps_one_frame_onto_the_other():
    batch = layered_motion(drifting(16, 96, right=7)[:, :1], Augmentation(size=64, max_shift=6))
    assert (
        warping_error(*batch[:2]).median()
        < 0.2 * warping_error(batch.pairs, 0 * batch.flow).median()
    )


def test_directions_come_out_even_from_purely_rightward_motion():
    flow = Augmentation(size=8, max_shift=0).geometric(rightward(4000, 16)).flow[:, :, 4, 4]
    shares = torch.atan2(flow[:, 1], flow[:, 0]).histc(8, -torch.pi, torch.pi) / 4000
    assert (shares - 1 / 8).abs().max() < 0.02


def test_the_exported_network_predicts_what_was_trained():
    network, pairs = TrainableMSOE(), torch.rand(2, 2, 70, 90)
    rows, columns = torch.tensor([0, 9, 30]), torch.tensor([50, 71, 89])
    network(pairs, rows, columns)
    sparse = network.eval()(pairs, rows, columns)
    torch.testing.assert_close(
        network.folded()(pairs)[..., rows[:, None], columns], sparse, atol=1e-4, rtol=0
    )


def test_training_learns_and_a_killed_run_ends_with_the_same_weights(tmp_path):
    options = [
        "experiment=msoe_synthetic",
        *SMALL,
        "trainer.max_steps=150",
        "validate_every=50",
        "data.augmentation.max_shift=4",
    ]
    run("train.py", *options, "out=whole", cwd=tmp_path)
    figures = json.loads((tmp_path / "whole/metrics.json").read_text())
    assert figures["val_epe"] < 0.9 * figures["val_zero_flow_epe"]
    assert (tmp_path / "whole/logs/filters.png").exists()

    process = start("train.py", *options, "out=killed", "checkpoint_seconds=1", cwd=tmp_path)
    while not (tmp_path / "killed/checkpoint/last.ckpt").exists() and process.poll() is None:
        time.sleep(0.05)
    process.kill()
    process.communicate()
    assert process.returncode != 0
    run("train.py", "resume=killed", cwd=tmp_path)
    weights = (
        load_msoe(tmp_path / name / "msoe.safetensors").state_dict() for name in ("whole", "killed")
    )
    torch.testing.assert_close(*weights, atol=0, rtol=0)


def test_ucf101_trains_on_two_processes(tmp_path):
    (tmp_path / "ucf/Run").mkdir(parents=True)
    for part, group in ("train", 8), ("test", 1):
        write_movie(tmp_path / f"ucf/Run/v_Run_g0{group}_c01.avi", drifting(4, 64, 96, right=2))
        (tmp_path / f"{part}list01.txt").write_text(
            f"Run/v_Run_g0{group}_c01.avi\nRun/v_Run_g0{group}_c02.avi\n"
        )
    data = ["data.root=ucf", "data.splits=.", "data.pairs_per_clip=2"]
    output = run(
        "train.py",
        "experiment=msoe_ucf101",
        *data,
        *SMALL,
        "trainer=ddp_cpu",
        "trainer.max_steps=3",
        cwd=tmp_path,
    )
    assert "1 clips, 1 absent" in output
    (folder,) = (tmp_path / "outputs").iterdir()
    assert json.loads((folder / "metrics.json").read_text())["val_zero_flow_epe"] == pytest.approx(
        2, abs=0.2
    )
    load_msoe(folder / "msoe.safetensors")
