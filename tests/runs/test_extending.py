"""The examples of docs/extending.md, and the layout that it describes."""

import ast
import json
import re
import signal

import pytest
import torch
from support import ROOT, code_blocks, command, frames_of

MANUAL = ROOT / "docs/extending.md"
LINE = """
import lightning as L
import torch

class Line(L.LightningModule):
    def __init__(self):
        super().__init__()
        self.slope = torch.nn.Parameter(torch.zeros(()))

    def training_step(self, x):
        return (self.slope * x - 3 * x).square().mean()

    def validation_step(self, x):
        self.log("val/error", self.training_step(x), batch_size=1)

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 0.1)

class Points(L.LightningDataModule):
    def train_dataloader(self):
        return torch.utils.data.DataLoader(torch.ones(8))

    val_dataloader = train_dataloader

def export(module, file):
    file.write_text(str(module.slope.item()))
"""


def save(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)


@pytest.mark.parametrize("stopper", ["signal", "limit"])
def test_a_new_method_gets_checks_help_progress_and_resume(here, capsys, monkeypatch, stopper):
    save(here / "wobble.py", code_blocks(MANUAL, "python")[1])
    save(here / "mine/method/wobble.yaml", code_blocks(MANUAL, "yaml")[1])
    import wobble

    chosen = ["--config-dir=mine", "method=wobble", "target=fire", "size=32", "frames=6"]
    assert "method.reach must be a whole number from 1 to 50" in command(
        "synthesize", *chosen, "method.reach=0"
    )
    assert "method=wobble cannot honour loop" in command("synthesize", *chosen, "loop=true")
    command("synthesize", *chosen, "--help")
    assert "the largest shift between frames" in capsys.readouterr().out
    assert command("synthesize", *chosen, "out=whole") == 0
    assert "Synthesising 100%" in capsys.readouterr().err

    done = []

    def step(self, index, real=wobble.WobbleJob.step):
        done.append(index)
        if index == 2 and stopper == "signal":
            signal.raise_signal(signal.SIGINT)
        real(self, index)

    monkeypatch.setattr(wobble.WobbleJob, "step", step)
    limit = ["+trainer.limit_train_batches=3"] * (stopper == "limit")
    assert command("synthesize", *chosen, *limit, "out=run") == 130
    assert len(frames_of(here / "run")) == 3
    assert command("synthesize", "resume=run") == 0
    assert done == list(range(6))
    assert torch.equal(frames_of(here / "run"), frames_of(here / "whole"))


def test_an_experiment_trains_any_model(here):
    save(here / "line.py", LINE)
    save(here / "mine/experiment/line.yaml", code_blocks(MANUAL, "yaml")[2])
    assert command("train", "--config-dir=mine", "experiment=line", "out=run") == 0
    assert float((here / "run/line.txt").read_text()) == pytest.approx(3, abs=1e-3)
    assert json.loads((here / "run/metrics.json").read_text())["val_error"] < 1e-6
    small = ["method=pca", "target=water", "size=32", "frames=2"]
    assert command("synthesize", *small, "out=run", "overwrite=true") == 0
    assert not (here / "run/line.txt").exists()


def test_imports_point_up_the_manuals_table():
    table = MANUAL.read_text("utf-8").split("## The layout")[1].split("## ")[0]
    order = re.findall(r"^\| `(\w+)` \|", table, re.MULTILINE)
    assert len(order) > 5
    for place, package in enumerate(order):
        for file in (ROOT / "src/motiontex" / package).rglob("*.py"):
            nodes = ast.walk(ast.parse(file.read_text("utf-8")))
            modules = {f"{node.module}." for node in nodes if isinstance(node, ast.ImportFrom)}
            below = tuple(f"motiontex.{name}." for name in [*order[place + 1 :], "api", "cli"])
            assert not [module for module in modules if module.startswith(below)], file
