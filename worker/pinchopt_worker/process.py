"""A worker: a Celery prefork pool whose one task runs a job, and whose parent sweeps."""

import ctypes
import logging
import multiprocessing
import os
import warnings
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from pinchopt_worker.broker import TASK_NAME, create_celery
from pinchopt_worker.kernels import warm_kernels
from pinchopt_worker.logs import configure_logging
from pinchopt_worker.runner import JobRunner
from pinchopt_worker.settings import WorkerSettings
from pinchopt_worker.store.connection import Store
from pinchopt_worker.store.upkeep import worker_name
from pinchopt_worker.sweeper import Sweeper

RECONNECT_PAUSE_S = 0.5

logger = logging.getLogger(__name__)


class PromptConsumer(Consumer):  # type: ignore[misc]
    """Reconnects at a steady, short interval. Celery's own backs off to 30 s."""

    def ensure_connected(self, conn: Any) -> Any:
        def note_first_failure(error: Exception, _interval: float) -> None:
            if not failures:
                logger.warning("waiting for Redis", extra={"cause": str(error)})
            failures[:] = [error]

        failures: list[Exception] = []
        return conn.ensure_connection(
            note_first_failure, interval_start=RECONNECT_PAUSE_S, interval_step=0, callback=maybe_shutdown
        )


class SweepStep(bootsteps.StartStopStep):  # type: ignore[misc]
    """Sweeps from the consumer's event loop, so that a worker counts as ready only while it takes messages."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    _timer: Any = None

    def start(self, consumer: Consumer) -> None:
        sweeper: Sweeper = consumer.app.sweeper
        self._timer = consumer.timer.call_repeatedly(sweeper.interval_s, sweeper.sweep)
        sweeper.sweep()
        logger.info("worker ready", extra={"concurrency": consumer.controller.concurrency})

    def stop(self, consumer: Consumer) -> None:
        if self._timer is not None:
            self._timer.cancel()


def run_worker(settings: WorkerSettings, concurrency: int) -> int:
    """Run jobs in `concurrency` processes until SIGTERM or SIGINT, which hand back unfinished jobs.

    Return the exit status.
    """
    configure_logging(settings)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # With a receiver here, Celery leaves logging alone.
    warnings.filterwarnings("ignore", category=SecurityWarning)  # About root running pickles. Only JSON is accepted.
    warnings.filterwarnings("ignore", category=CPendingDeprecationWarning)  # About a setting that we choose.

    stopping = multiprocessing.RawValue(ctypes.c_bool, False)  # Shared with the children.
    signals.worker_shutting_down.connect(lambda **_: setattr(stopping, "value", True), weak=False)
    runner = JobRunner(settings, worker_is_stopping=lambda: bool(stopping.value))

    def run_job(job_id: str) -> None:
        runner.run(job_id)

    redis_url, name = settings.redis_url.get_secret_value(), worker_name(os.getpid())
    app = create_celery(redis_url)
    app.task(name=TASK_NAME, shared=False)(run_job)
    app.sweeper = Sweeper(Store(redis_url), settings.lease_s, worker=name)
    app.steps["consumer"].add(SweepStep)
    with warm_kernels():
        worker = app.Worker(
            hostname=name,
            concurrency=concurrency,
            pool_cls="prefork",
            consumer_cls=PromptConsumer,
            quiet=True,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        worker.start()
    app.sweeper.retire()
    return 0 if stopping.value else int(worker.exitcode or 0)
