"""One attempt at a job, in a worker's child process: claim it, do the work, record the end."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

from pinchopt_worker.settings import WorkerSettings
from pinchopt_worker.store import records
from pinchopt_worker.store.connection import Fields, Store, StoreUnavailableError
from pinchopt_worker.store.leases import Lease
from pinchopt_worker.watch import Watch
from pinchopt_worker.work import perform

RETRY_PAUSE_S = 0.2

Reply = TypeVar("Reply")
logger = logging.getLogger(__name__)


class JobRunner:
    """Runs jobs by id. It connects on first use, so each forked process has connections of its own."""

    def __init__(self, settings: WorkerSettings, worker_is_stopping: Callable[[], bool]) -> None:
        self._settings = settings
        self._worker_is_stopping = worker_is_stopping

    @cached_property
    def _store(self) -> Store:
        return Store(self._settings.redis_url.get_secret_value())

    def run(self, job_id: str) -> None:
        """Run the job if it is queued. A message for any other job is a duplicate or stale, and is dropped."""
        lease = Lease(self._store, job_id, self._settings.lease_s)
        # Either the worker is stopping during an outage, and the lease will lapse, or the job's study was deleted.
        with suppress(StoreUnavailableError, records.NotFoundError):
            job = self._persist(lease.claim)
            if job is None:
                return
            try:
                self._attempt(job, lease)
            except SystemExit:  # SIGTERM came to this process too, as it does from a service manager.
                with suppress(StoreUnavailableError):
                    self._hand_back(lease)
                raise

    def _attempt(self, job: Fields, lease: Lease) -> None:
        context = {"job_id": job["id"], "study_id": job.get("study"), "attempt": int(job["attempts"])}
        logger.info("job started", extra=context)
        with Watch(lease, self._settings.overrun_s, self._worker_is_stopping) as watch:
            outcome = perform(job, self._study_request(job), watch)
            watch.stand_down()
            if watch.interrupted and not watch.cancelled and self._worker_is_stopping():
                self._hand_back(lease)
                return
            elapsed_s = watch.elapsed_s
            status = self._persist(lambda: lease.finish(outcome, elapsed_s))
        if status is None:
            logger.warning("outcome dropped: the lease is gone", extra=context)
            return
        code = outcome.error.code if status == "failed" and outcome.error else None
        logger.info("job ended", extra={**context, "status": status, "code": code, "elapsed_s": round(elapsed_s, 3)})

    def _study_request(self, job: Fields) -> str | None:
        if "study" not in job:
            return None
        return self._persist(lambda: records.read_fields(self._store, None, "study", job["study"], "request"))[
            "request"
        ]

    def _hand_back(self, lease: Lease) -> None:
        lease.hand_back()
        logger.info("job handed back", extra={"job_id": lease.job_id})

    def _persist(self, call: Callable[[], Reply]) -> Reply:
        """Repeat a call to the store until Redis answers, or the worker stops."""
        while True:
            try:
                return call()
            except StoreUnavailableError:
                if self._worker_is_stopping():
                    raise
                time.sleep(RETRY_PAUSE_S)
