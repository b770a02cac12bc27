import subprocess
import sys
from unittest import mock

import pytest
import wandb
from support import command, logged

BRIEF = ["target=water", "size=32", "frames=2", "preset.evaluations=[3]", "logger=wandb", "out=run"]
ASKS_FOR_MODE = """
import pathlib, wandb
from motiontex.reporting.weights_and_biases import WeightsAndBiases
wandb.init = lambda mode, **_: exit(f"mode {mode}")
WeightsAndBiases(pathlib.Path(), {})
"""


@pytest.mark.parametrize("failing", ["init", "log", "finish"])
def test_a_dashboard_that_fails_costs_a_warning(here, monkeypatch, capsys, failing):
    init = mock.Mock(return_value=mock.Mock(dir=str(here)))
    broken = init if failing == "init" else getattr(init.return_value, failing)
    broken.side_effect = wandb.errors.CommError("no answer")
    monkeypatch.setattr(wandb, "init", init)
    assert command("synthesize", *BRIEF) == 0
    assert "goes on with its CSV log: no answer" in capsys.readouterr().err
    assert len(logged(here / "run", "loss")) == 3


@pytest.mark.parametrize(("machine", "mode"), [("127.0.0.1:9", "None"), ("elsewhere", "offline")])
def test_a_self_hosted_login_is_found(here, monkeypatch, machine, mode):
    """The files are those that `wandb login --host` leaves. Nothing connects."""
    (here / "settings").write_text("[default]\nbase_url = http://127.0.0.1:9\n")
    (here / "netrc").write_text(f"machine {machine}\n  login user\n  password local-{'0' * 40}\n")
    for name in "WANDB_MODE", "WANDB_API_KEY", "WANDB_BASE_URL":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("WANDB_CONFIG_DIR", str(here))
    monkeypatch.setenv("NETRC", str(here / "netrc"))
    done = subprocess.run([sys.executable, "-c", ASKS_FOR_MODE], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1] == f"mode {mode}"
