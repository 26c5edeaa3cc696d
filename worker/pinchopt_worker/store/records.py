"""Submitting, reading, cancelling and deleting jobs and studies on behalf of their owner.

A record of another owner raises `NotFoundError`, exactly as one that does not exist.
"""

import hashlib
import uuid
from typing import Any, NamedTuple

from pinchopt_worker.store.connection import Fields, Store, as_fields, milliseconds
from pinchopt_worker.store.submission import Kind, Submission

TIME_FIELDS = ("created_at", "started_at", "finished_at", "expires_at")
_JOB_SUMMARY = ("status", *TIME_FIELDS, "attempts", "fraction", "objective", "error", "study")
JOB_FIELDS = (*_JOB_SUMMARY, "result")
_STUDY_SUMMARY = ("status", *TIME_FIELDS, "total", "queued", "running", "succeeded", "failed", "cancelled")
_STUDY_BATCH = 250


class NotFoundError(Exception):
    """The owner has no such job or study."""


class QueueFullError(Exception):
    """The submission would put more jobs in the queue than it may hold."""


class IdempotencyConflictError(Exception):
    """The idempotency key was first used with a different request."""


class Receipt(NamedTuple):
    """The answer to a submission."""

    id: str
    record: Fields | None
    """The new job or study. None when the idempotency key led to an earlier submission."""


class StoredRow(NamedTuple):
    """One combination of a study. `point`, `figures` and `error` are JSON texts."""

    row: int
    point: str
    status: str = "queued"
    figures: str | None = None
    error: str | None = None


class StoredStudy(NamedTuple):
    """A study and some of its rows."""

    fields: Fields
    rows: list[StoredRow]


def study_job_id(study_id: str, row: int) -> str:
    """Name the job behind one row of a study."""
    return f"{study_id}-{row}"


def submit(
    store: Store, owner: str, submission: Submission, *, idempotency_key: str | None, capacity: int, retention_s: float
) -> Receipt:
    """Record and publish a job, or a study with all its jobs."""
    idempotency = None
    if idempotency_key is not None:
        idempotency = f"{owner}:{submission.kind}:{hashlib.sha256(idempotency_key.encode()).hexdigest()}"
    reply = store.run(
        f"submit_{submission.kind}",
        submission.document,
        *submission.points,
        id=uuid.uuid4().hex,
        owner=owner,
        idempotency=idempotency,
        fingerprint=submission.fingerprint,
        capacity=capacity,
        retention=milliseconds(retention_s),
        fields=_JOB_SUMMARY if submission.kind == "job" else _STUDY_SUMMARY,
    )
    if reply[0] == "full":
        raise QueueFullError
    if reply[0] == "conflict":
        raise IdempotencyConflictError
    if reply[0] == "replayed":
        return Receipt(reply[1], None)
    return Receipt(reply[1], as_fields(reply[2]))


def read_fields(store: Store, owner: str | None, kind: Kind, record_id: str, *fields: str) -> Fields:
    """Read those of `fields` that a record has. An `owner` of None reads anyone's record."""
    return as_fields(_found(store.run("read", kind=kind, id=record_id, owner=owner, fields=fields)))


def read_job(store: Store, owner: str, job_id: str) -> Fields:
    """Read a job with its result."""
    return read_fields(store, owner, "job", job_id, *JOB_FIELDS)


def list_jobs(
    store: Store, owner: str, *, status: str | None, cursor: str | None, limit: int
) -> tuple[list[Fields], str | None]:
    """Read one page of jobs without their results, newest first, and the cursor of the next page."""
    jobs, next_cursor = store.run(
        "list_jobs", owner=owner, status=status, before=cursor, limit=limit, fields=_JOB_SUMMARY
    )
    return [as_fields(job) for job in jobs], next_cursor


def cancel_job(store: Store, owner: str, job_id: str) -> None:
    """End a queued job or tell a running one to stop."""
    _found(store.run("cancel_job", id=job_id, owner=owner))


def delete_job(store: Store, owner: str, job_id: str) -> None:
    """Stop and forget a job."""
    _found(store.run("delete_job", id=job_id, owner=owner))


def read_study(store: Store, owner: str, study_id: str, *, first: int, limit: int) -> StoredStudy:
    """Read a study with at most `limit` rows, from row `first` on."""
    reply = _found(store.run("read_study", id=study_id, owner=owner, first=first, limit=limit, fields=_STUDY_SUMMARY))
    rows = [
        StoredRow(row, point, status or "queued", figures, error)
        for row, (point, status, figures, error) in enumerate(reply[1], start=first)
    ]
    return StoredStudy(as_fields(reply[0]), rows)


def stop_study_batch(store: Store, owner: str, study_id: str, *, batch: int, delete: bool) -> int:
    """Cancel or delete one batch of a study's jobs. Return how many are left.

    Call it with `batch` 0, 1, 2... until none are left. When deleting, the last batch removes the study itself.
    """
    first = batch * _STUDY_BATCH
    return int(
        _found(store.run("stop_study", id=study_id, owner=owner, first=first, limit=_STUDY_BATCH, delete=delete))
    )


def _found(reply: Any) -> Any:
    if reply is None:
        raise NotFoundError
    return reply
