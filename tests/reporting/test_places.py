import cv2
import numpy as np
import pytest

from motiontex import synthesize
from motiontex.reporting.places import Places, compare_places
from tests.scenes import boiling, pond

REAL = pond()


def figures(video, real=REAL):
    both = Places(real.shape[1:3]), Places(real.shape[1:3], stride=2)
    for places, frames in zip(both, (real, video), strict=True):
        for frame in frames:
            places.add(frame)
    return compare_places(*both)


def test_the_clip_itself_is_a_perfect_replay():
    wanted = {"layout": 0, "activity": 0, "detail": 1, "jolt": 1, "replay": 1}
    assert figures(REAL) == pytest.approx(wanted, abs=1e-4)


def test_each_figure_sees_its_fault():
    assert figures(REAL // 2)["layout"] == pytest.approx((REAL - REAL // 2).mean())
    assert figures(REAL[:1].repeat(9, 0))["activity"] == pytest.approx(1, abs=0.02)
    assert figures(REAL[:, ::-1].copy())["activity"] > 0.7
    assert figures(np.stack([cv2.blur(frame, (5, 5)) for frame in REAL]))["detail"] < 0.5
    cut = REAL.copy()
    cut[20:, 32:, :21] = 255 - REAL[20:, 32:, :21]
    assert figures(cut)["jolt"] > 1.4
    halves = np.concatenate([REAL[:, :, :32], np.roll(REAL, 20, 0)[:, :, 32:]], 2)
    assert figures(halves)["replay"] == pytest.approx(0.55, abs=0.1)


def test_what_does_not_apply_is_none():
    assert figures(REAL[:1])["jolt"] is None
    assert figures(REAL, REAL[:1].repeat(3, 0))["replay"] is None


def test_any_method_is_judged_place_by_place_on_a_scene_alone():
    assert synthesize(pond(), method="pca").metrics["replay"] > 0.9
    assert "replay" not in synthesize(boiling(), method="pca").metrics
