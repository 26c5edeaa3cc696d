"""The periodic sweep. Every worker and every API process runs one, so recovery needs no particular survivor."""

import logging
from contextlib import suppress

from pinchopt_worker.store import upkeep
from pinchopt_worker.store.connection import Store, StoreUnavailableError

logger = logging.getLogger(__name__)


class Sweeper:
    """Has the store recover lost jobs, and logs them. For a worker, each sweep is also its heartbeat."""

    def __init__(self, store: Store, lease_s: float, worker: str | None = None) -> None:
        self.interval_s = lease_s / 10
        self._store = store
        self._lease_s = lease_s
        self._worker = worker
        self._redis_is_away = False

    def sweep(self) -> None:
        """Sweep once. An outage is logged when it begins and when it ends."""
        try:
            recovered, abandoned = upkeep.sweep(self._store, self._lease_s, self._worker)
        except StoreUnavailableError as error:
            if not self._redis_is_away:
                logger.warning("Redis is away", extra={"cause": str(error)})
            self._redis_is_away = True
            return
        if self._redis_is_away:
            logger.info("Redis is back")
        self._redis_is_away = False
        for job_id in recovered:
            logger.warning("lost job queued again", extra={"job_id": job_id})
        for job_id in abandoned:
            logger.error("job ended", extra={"job_id": job_id, "status": "failed", "code": "worker_lost"})

    def retire(self) -> None:
        """Stop counting this worker as ready, without waiting for its heartbeat to lapse."""
        if self._worker is not None:
            with suppress(StoreUnavailableError):
                upkeep.retire(self._store, self._worker)
