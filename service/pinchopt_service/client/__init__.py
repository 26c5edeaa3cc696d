"""The Python client of a pinchopt service. Importing it loads neither Numba nor Celery."""

from pinchopt_service.client.client import Client
from pinchopt_service.client.errors import (
    JobCancelledError,
    JobFailedError,
    NotFoundError,
    ServiceError,
    UnauthorizedError,
    UnavailableError,
)
from pinchopt_worker.models import Job, Study

__all__ = [
    "Client",
    "Job",
    "JobCancelledError",
    "JobFailedError",
    "NotFoundError",
    "ServiceError",
    "Study",
    "UnauthorizedError",
    "UnavailableError",
]
