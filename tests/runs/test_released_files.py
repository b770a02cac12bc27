"""What the first release wrote, kept in tests/released/ with only its paths taken out."""

import csv
import shutil

import torch
import yaml
from support import ROOT

from motiontex import synthesize
from motiontex.media.reading import read_clip

RELEASED = ROOT / "tests" / "released"


def test_a_stopped_synthesis_goes_on_from_where_it_was(tmp_path):
    run = shutil.copytree(RELEASED / "stopped", tmp_path / "run")
    config = yaml.safe_load((run / "config.yaml").read_text())
    (run / "config.yaml").write_text(yaml.safe_dump(config | {"target": str(RELEASED / "clip")}))
    video = synthesize(resume=run).video
    (log,) = run.glob("logs/*/metrics.csv")
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert [int(float(row["step"])) for row in rows] == list(range(3, 16))
    assert float(rows[4]["loss"]) < 0.8 * float(rows[0]["loss"])
    unbroken = read_clip(RELEASED / "finished").video
    assert (video - unbroken).abs().mean() < 0.5 * (
        unbroken - unbroken.mean((0, 2, 3), True)
    ).abs().mean()


def test_a_pca_model_plays_the_same_frames():
    video = synthesize(RELEASED / "pca.safetensors", method="pca", frames=3).video
    torch.testing.assert_close(video, read_clip(RELEASED / "played").video, atol=1.5 / 255, rtol=0)
