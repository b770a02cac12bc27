"""A sweep's index.html and results.csv. Each job refreshes them, so any launcher will do."""

import csv
import io
import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock
from natsort import natsorted

from motiontex.errors import EndedEarly, Interrupted
from motiontex.media.outputs import PREVIEW
from motiontex.reporting.html import write_page
from motiontex.storage import write_text

log = logging.getLogger(__name__)


@contextmanager
def sweep_job(sweep: Path, folder: Path, overrides: Sequence[str]) -> Iterator[None]:
    """Record how the job in the block ends."""
    name = Path(os.path.relpath(folder, sweep)).as_posix()
    options = {key: value.strip("'") for key, _, value in (o.partition("=") for o in overrides)}
    options.pop("out", None)
    records = sweep / ".jobs"
    records.mkdir(parents=True, exist_ok=True)

    def record(status: str, error: str = "") -> None:
        job = {"job": name, "status": status, "options": options, "error": error}
        with FileLock(records / "lock"):
            write_text(records / f"{name.replace('/', '_')}.json", json.dumps(job))
            write_index(sweep)

    record("unfinished")
    try:
        yield
    except EndedEarly as error:
        log.error(f"Job {name}: {error}")
        raise
    except Interrupted:
        raise
    except Exception as error:
        record("failed", str(error))
        log.error(f"Job {name} failed: {error}")
        raise
    record("done")
    log.info(f"Sweep so far: {sweep / 'index.html'}")


def write_index(sweep: Path) -> None:
    jobs = [json.loads(file.read_text()) for file in natsorted(sweep.glob(".jobs/[!.]*.json"))]
    for job in jobs:
        folder, done = sweep / job["job"], job["status"] == "done"
        job["metrics"] = json.loads((folder / "metrics.json").read_text()) if done else {}
        job["has_report"] = done and (folder / "report.html").exists()
    options = list(dict.fromkeys(key for job in jobs for key in job["options"]))
    metrics = list(dict.fromkeys(key for job in jobs for key in job["metrics"]))
    metrics = [key for key in metrics if key not in ("format_version", "method")]
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    # An option such as appearance= shares its name with a figure.
    headings = [f"{key}=" if key in metrics else key for key in options]
    writer.writerow(map(_inert, ["job", "status", *headings, *metrics, "error"]))
    for job in jobs:
        cells = [*map(job["options"].get, options), *map(job["metrics"].get, metrics)]
        writer.writerow(map(_inert, [job["job"], job["status"], *cells, job["error"]]))
    write_text(sweep / "results.csv", table.getvalue())
    write_page(
        sweep / "index.html",
        "sweep.html",
        title=sweep.absolute().name,
        jobs=jobs,
        metrics=metrics,
        preview=PREVIEW,
    )


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet will not run as a formula."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell
