"""Serves a method that has only `honours` and `plan`, and a job with only `frames` and `finish`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from motiontex.job import Job
from motiontex.methods.base import Method, Request, StoredModel
from motiontex.methods.pca.method import PCA

if TYPE_CHECKING:
    from torch import Tensor


def as_method(method: Any) -> Method:
    if isinstance(method, Method):
        return method

    class Adapted(Method):
        honours = frozenset(method.honours)
        files = PCA.files
        model_kind = PCA.model_kind if "model" in honours else None
        uses_recipe = uses_device = True

        def load_model(self, path: Path) -> StoredModel:
            return PCA().load_model(path)

        def plan(self, request: Request) -> Job:
            return method.plan(request)

    return Adapted()


def as_job(job: Any) -> Job:
    if isinstance(job, Job):
        return job

    class Adapted(Job):
        def frames(self) -> Iterator[Tensor]:
            return job.frames()

        def finish(self, folder: Path) -> dict[str, Any]:
            return job.finish(folder)

    return Adapted()
