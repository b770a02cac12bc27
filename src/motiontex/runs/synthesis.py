"""A run of synthesize.py: check, optimise, write, measure, report."""

import json
import logging
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import Any

import psutil
from torch import Tensor

from motiontex.errors import Interrupted
from motiontex.media.writing import open_result
from motiontex.networks.hardware import reusing_memory
from motiontex.reporting.dashboards import Dashboard, VideosInProgress, open_dashboard
from motiontex.reporting.digest import Digest
from motiontex.reporting.metrics import measure, measuring_streams, objective
from motiontex.reporting.progress import Progress, progress_bar
from motiontex.reporting.report import write_report
from motiontex.runs import checkpoints
from motiontex.runs.folder import Run, is_first_process
from motiontex.runs.interruption import Checkpoints, stop_requests
from motiontex.runs.request import Build, Sources, choose_method, find_sources, read_request
from motiontex.runs.trainer import build_trainer, check_device, quiet_lightning
from motiontex.storage import write_text
from motiontex.synthesis.method import Job, Request
from motiontex.synthesis.module import SynthesisModule

log = logging.getLogger(__name__)

METRICS_VERSION = 1
LONG_RESULT = 200  # frames, from which writing gets a progress bar of its own


def run_synthesis(
    run: Run, build: Build, arrays: Sources, keep: list[Tensor] | None = None
) -> dict[str, Any]:
    """Returns the metrics. The frames are also appended to `keep`, if it is given."""
    config, state = run.config, run.folder / "checkpoint"
    if run.resuming and (run.folder / "metrics.json").exists():
        log.info(f"That run is already finished: {run.folder / 'video.mp4'}")
        return json.loads((run.folder / "metrics.json").read_text())
    method = choose_method(config, build)
    check_device(config["trainer"])
    sources = find_sources(config, arrays)
    request = read_request(config, sources, build)
    if run.resuming:
        request = checkpoints.with_original_weights(state, request)
    job = method.plan(request)
    prints = checkpoints.fingerprints(config, request, job)
    if run.resuming:
        checkpoints.check_unchanged(state, prints)
    run.begin([source for source in sources.values() if isinstance(source, Path)])
    if writes := is_first_process():
        checkpoints.record_inputs(state, prints)

    with reusing_memory(), open_dashboard(run.folder, config, writes) as dashboard:
        with stop_requests() as stop:
            try:
                if isinstance(job, SynthesisModule):
                    _optimise(run, job, request, dashboard, stop)
            except Interrupted:
                if writes:
                    _write(run, job, request, threading.Event(), None)
                raise Interrupted(_stopped(run)) from None
            if not writes:
                return {}
            digest = _write(run, job, request, stop, keep)
        metrics = _report(run, job, request, digest)
        dashboard.log_video("result/video", run.folder / "video.mp4")
        dashboard.log_results(metrics)
    # Last, since it marks the run as finished.
    write_text(run.folder / "metrics.json", json.dumps(metrics, indent=2) + "\n")
    shutil.rmtree(state)
    log.info(f"Video:  {run.folder / 'video.mp4'}\nReport: {run.folder / 'report.html'}")
    return metrics


def _optimise(
    run: Run, module: SynthesisModule, request: Request, dashboard: Dashboard, stop: threading.Event
) -> None:
    state = run.folder / "checkpoint"
    module.finished = checkpoints.ChunkFiles(state)
    if run.resuming:
        checkpoints.restore_state(state, module)
    if module.steps_done == module.total_steps:
        return

    def save() -> None:
        checkpoints.save_state(state, module)

    with quiet_lightning():
        trainer = build_trainer(
            run.config["trainer"] | {"max_steps": -1},
            max_epochs=1,
            log_every_n_steps=1,
            logger=dashboard.loggers,
            callbacks=[
                Progress("Synthesising", module.share_done),
                VideosInProgress(
                    dashboard, module.in_progress, module.share_done, request.exemplar.rate, state
                ),
                Checkpoints(save, stop, run.config["checkpoint_seconds"]),
            ],
        )
        trainer.fit(module)
        save()


def _write(
    run: Run, job: Job, request: Request, stop: threading.Event, keep: list[Tensor] | None
) -> Digest:
    digest = Digest(request.frames)
    with (
        open_result(run.folder, request.exemplar.rate, run.config["png"]) as writer,
        progress_bar("Writing", request.frames, hidden=request.frames < LONG_RESULT) as bar,
    ):
        for frames in job.frames():
            writer.write(frames)
            digest.add(frames)
            bar.update(len(frames))
            if keep is not None:
                keep.append(frames)
            if stop.is_set():
                break
    if stop.is_set():
        raise Interrupted(_stopped(run))
    return digest


def _report(run: Run, job: Job, request: Request, result: Digest) -> dict[str, Any]:
    own = job.finish(run.folder)
    started, streams = time.monotonic(), measuring_streams()
    exemplar = Digest.of(request.exemplar.pixels)
    look = Digest.of(request.look.pixels) if request.look else None
    sources = (request.look or request.exemplar).pixels
    figures = measure(exemplar, result, sources, streams, look)
    metrics = {
        "format_version": METRICS_VERSION,
        "method": run.config["method"]["name"],
        "objective": objective(figures),
        **figures,
        **own,
        "frames": result.count,
        "seconds": round(time.monotonic() - run.started, 2),
        "metrics_seconds": round(time.monotonic() - started, 2),
        "peak_memory_mb": round(_peak_memory() / 1e6),
    }
    write_report(
        run.folder,
        run.config["target"],
        run.command,
        request.exemplar,
        exemplar,
        result,
        metrics,
        streams.msoe,
    )
    return metrics


def _stopped(run: Run) -> str:
    return f"Stopped. The video so far is {run.folder / 'video.mp4'}."


def _peak_memory() -> int:
    """Of the whole process so far, in bytes."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
