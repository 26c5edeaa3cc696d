"""Liveness, readiness and metrics. They need no key, and tell nothing about any one job."""

from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from pinchopt.models.base import Model
from pinchopt.version import __version__
from pinchopt_service.api import metrics
from pinchopt_service.api.backend import SharedBackend
from pinchopt_service.api.problems import ProblemError, declared
from pinchopt_worker.store import upkeep

router = APIRouter(tags=["monitoring"])


class Health(Model):
    """A passed check."""

    status: Literal["ok", "ready"]
    """`ok` from /healthz and `ready` from /readyz."""
    version: str
    """The version of pinchopt."""


@router.get("/healthz")
async def get_health() -> Health:
    """Check that the API process is alive. This does not touch Redis."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=declared("store_unavailable", "no_workers"))
async def get_readiness(backend: SharedBackend) -> Health:
    """Check that Redis answers and that a worker with warm kernels is taking jobs."""
    if not (await backend.ask(upkeep.survey)).workers:
        raise ProblemError("no_workers")
    return Health(status="ready", version=__version__)


@router.get("/metrics", response_class=PlainTextResponse, responses=declared("store_unavailable"))
async def get_metrics(backend: SharedBackend) -> Response:
    """Read the figures of the whole service, in Prometheus's text format."""
    return Response(metrics.exposition(await backend.ask(upkeep.survey)), media_type=metrics.MEDIA_TYPE)
