"""What one attempt may do to a job. Once the attempt has lost its lease, the store refuses its writes."""

import uuid
from dataclasses import dataclass
from typing import Literal

from pinchopt.models import Notice, Progress
from pinchopt_worker.store.connection import Fields, Store, as_fields, milliseconds
from pinchopt_worker.store.records import JOB_FIELDS
from pinchopt_worker.store.upkeep import solve_time_bucket

MAX_ANNOUNCED_RESULT = 32 * 1024
"""A result up to this long travels with the news of its job's end, which saves every long poll a read."""

LeaseState = Literal["held", "cancelled", "lost"]


@dataclass(frozen=True)
class Outcome:
    """How an attempt ended. Without an error the job succeeds, unless it was cancelled meanwhile."""

    result: str = ""
    """The result as JSON."""
    objective: float | None = None
    figures: str = ""
    """For a study's job, a JSON object with its row's `performance` and `baselines`."""
    error: Notice | None = None


class Lease:
    """The right to run one job, which lapses unless it is renewed. Every method is safe to repeat."""

    def __init__(self, store: Store, job_id: str, duration_s: float) -> None:
        self.job_id = job_id
        self.duration_s = duration_s
        self._store = store
        self._identity = {"id": job_id, "lease": uuid.uuid4().hex, "duration": milliseconds(duration_s)}

    def claim(self) -> Fields | None:
        """Take the job if it is queued, and return its record."""
        job = self._store.run("claim", **self._identity)
        return as_fields(job) if job else None

    def renew(self, progress: Progress | None) -> LeaseState:
        """Extend the lease and record the latest progress."""
        fraction, objective = (progress.fraction, progress.objective) if progress else (None, None)
        state: LeaseState = self._store.run("renew", fraction=fraction, objective=objective, **self._identity)
        return state

    def finish(self, outcome: Outcome, elapsed_s: float) -> str | None:
        """End the job. Return its final status, or None if the lease was lost."""
        status: str | None = self._store.run(
            "finish",
            outcome.result,
            outcome.figures,
            objective=outcome.objective,
            error=outcome.error.model_dump_json() if outcome.error else None,
            elapsed=milliseconds(elapsed_s),
            announce=JOB_FIELDS if len(outcome.result) <= MAX_ANNOUNCED_RESULT else None,
            bucket=solve_time_bucket(elapsed_s),
            **self._identity,
        )
        return status

    def hand_back(self) -> None:
        """Return the job to the queue for another worker."""
        self._store.run("hand_back", **self._identity)
