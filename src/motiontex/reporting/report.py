"""report.html: one file that needs no network. It plays the video from beside it."""

import base64
import csv
import io
import math
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from natsort import natsorted
from torch import Tensor

from motiontex.media.outputs import PREVIEW, VIDEO
from motiontex.media.reading import Clip
from motiontex.media.thumbnails import shrink
from motiontex.media.writing import write_mp4
from motiontex.networks.msoe import MSOE, frame_pairs
from motiontex.reporting.html import write_page
from motiontex.reporting.pictures import colour_flows, flow_key, to_picture
from motiontex.reporting.summary import Summary, centre

EXEMPLAR_FRAMES, EXEMPLAR_SIDE = 48, 384
LOSS_DECADES = 2  # shown below the peak of the weakest term
GLOW = 1.5, 0.8, 0.2
# Each figure's ideal, and its meaning.
MEANINGS = {
    "objective": ("0", "appearance plus dynamics: what a sweep minimises"),
    "appearance": ("0", "distance between VGG-19 Gram matrices"),
    "dynamics": ("0", "distance between MSOE Gram matrices; unrelated frames give about 1"),
    "colour": ("0", "distance between the colour distributions, in 8-bit levels"),
    "composition": ("0", "difference between the mean colours of 4 × 4 cells, in 8-bit levels"),
    "flicker": ("1", "mean change between frames, over the exemplar's"),
    "seam": ("1", "last-to-first change, over the median step"),
    "largest_step": ("1", "largest change between frames, over the median step"),
    "novelty": ("over 0.2", "how unlike the exemplar's patches the result's are; a copy gives 0"),
    "layout": ("0", "difference between the pictures averaged over time, in 8-bit levels"),
    "activity": ("0", "error in how much each place moves; a frozen picture gives 1"),
    "detail": ("1", "fine detail where things move, over the exemplar's; blur and ghosts lower it"),
    "jolt": ("1", "the largest step in any moving part, over the exemplar's there"),
    "replay": ("under 0.75", "how like one whole frame of the exemplar each frame is"),
    "variety": ("", "the method.variety that gives this many regions"),
    "regions": ("", "parts of the picture that keep their own time"),
    "energy": ("", "share of the variance that the model keeps"),
    "mad": ("", "mean absolute difference from the exemplar, frame by frame"),
}


def write_report(
    folder: Path,
    target: str,
    command: str,
    clip: Clip,
    exemplar: Summary,
    result: Summary,
    metrics: dict[str, Any],
    msoe: MSOE,
    loop: bool,
) -> None:
    summaries = exemplar, result
    hidden = ("format_version", "method", *["seam"] * (not loop))
    write_page(
        folder / "report.html",
        "report.html",
        title=f"{Path(target).name} · {metrics['method']}",
        command=command,
        video=VIDEO,
        preview=PREVIEW,
        exemplar_video=_exemplar_video(clip),
        slices=[_png(summary.space_time_slice()) for summary in summaries],
        flows=[_png(flow) for flow in _flows(summaries, msoe)],
        flow_key=_png(flow_key()),
        places=[_png(picture) for picture in _motion_maps(exemplar, result)],
        curves=_loss_curves(folder / "logs"),
        metrics={k: v for k, v in metrics.items() if k not in hidden},
        meanings=MEANINGS,
    )


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _png(frame: Tensor) -> str:
    buffer = io.BytesIO()
    to_picture(frame).save(buffer, "PNG")
    return _data_url("image/png", buffer.getvalue())


def _exemplar_video(clip: Clip) -> str:
    scale = min(1, EXEMPLAR_SIDE / min(clip.shape))
    height, width = (2 * math.ceil(side * scale / 2) for side in clip.shape)
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "exemplar.mp4")
        frames = [shrink(frame, (height, width)) for frame in clip.arrays(slice(EXEMPLAR_FRAMES))]
        write_mp4(file, torch.from_numpy(np.stack(frames)).permute(0, 3, 1, 2), clip.rate)
        return _data_url("video/mp4", file.read_bytes())


def _motion_maps(exemplar: Summary, result: Summary) -> list[Tensor]:
    """Each mean picture, dimmed, and glowing where it moves."""
    if not (exemplar.places and result.places):
        return []
    brightest = exemplar.places.motion.max() + 1e-6
    pictures = (
        one.mean.mean(2, keepdims=True) / 640 + (one.motion[..., None] / brightest) ** 0.7 * GLOW
        for one in (exemplar.places, result.places)
    )
    return [torch.from_numpy(picture).permute(2, 0, 1) for picture in pictures]


@torch.no_grad()
def _flows(summaries: tuple[Summary, ...], msoe: MSOE) -> list[Tensor]:
    if not all(summary.pairs for summary in summaries):
        return []
    pairs = (centre(summary.views[len(summary.views) // 2]) / 255 for summary in summaries)
    return colour_flows([msoe(frame_pairs(pair))[0] for pair in pairs])


def _loss_curves(logs: Path) -> str | None:
    curves: dict[str, dict[int, float]] = defaultdict(dict)
    for file in natsorted(logs.glob("version_*/metrics.csv")):
        # A killed run can leave half a line at the end.
        for row in csv.DictReader(file.read_text().split("\n")[:-1]):
            for name in row.keys() - {"step", "epoch", None}:
                if row[name]:
                    curves[name][int(float(row["step"]))] = float(row[name])
    if not any(value > 0 for points in curves.values() for value in points.values()):
        return None
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, points in sorted(curves.items()):
        steps = sorted(points)[:: 1 + len(points) // 2000]
        style: dict[str, Any] = (
            {"color": "black", "linewidth": 2} if name == "loss" else {"linewidth": 1}
        )
        axes.semilogy(steps, [points[step] or math.nan for step in steps], label=name, **style)
    # A term that is met falls to nothing, which would squeeze the others into a line.
    low, high = axes.get_ylim()
    usual = min(filter(None, (max(points.values()) for points in curves.values())))
    axes.set_ylim(max(low, usual / 10**LOSS_DECADES), high)
    axes.set_xlabel("evaluation")
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg")
    return _data_url("image/svg+xml", buffer.getvalue())
