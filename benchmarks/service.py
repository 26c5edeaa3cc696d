"""What the service costs: `python -m benchmarks.service`.

Every figure is a ratio from one run on one Redis, which syncs each write to disk.
"""

import json
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil

from api_tests.harness import Stack, example, heavy_evaluation, tiny, wait_until
from benchmarks import bare_celery
from benchmarks.markdown import table

ROUND_TRIPS = 300
BATCH_SECONDS = 6.0
LONG_POLLS = 500
HEALTH_CHECKS = 200
LEAST_JOB = {
    "users": [{"x_m": 2, "y_m": 1}],
    "waveguides": [{"y_m": 2, "z_m": 3, "x_max_m": 10, "pa_count": 1}],
    "protocol": "SAA",
    "solver": {"effort": "quick"},
}
"""As near an empty task as a job can be."""


class Row(NamedTuple):
    """One line of the table."""

    measure: str
    measured: str
    against: str
    ratio: str


def seconds(action: Callable[[], object]) -> float:
    """Time one call."""
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def health_checks(stack: Stack) -> list[float]:
    """Time a series of health checks."""
    return [seconds(lambda: stack.get("/healthz")) for _ in range(HEALTH_CHECKS)]


def health_row(situation: str, busy: list[float], idle: list[float]) -> Row:
    """Compare health checks in some situation with those of an idle service."""
    return Row(
        f"Health check {situation}, median",
        f"{1e3 * median(busy):.2f} ms (worst {1e3 * max(busy):.0f} ms)",
        f"{1e3 * median(idle):.2f} ms when idle",
        f"{median(busy) / median(idle):.2f}",
    )


def heavy_evaluations(stack: Stack) -> Row:
    """Time health checks for as long as every evaluation process is at work."""
    idle, busy = health_checks(stack), list[float]()
    with ThreadPoolExecutor(2) as threads:
        calls = [threads.submit(stack.post, "/v1/evaluations", heavy_evaluation(draws=500_000)) for _ in range(2)]
        while not busy or not any(call.done() for call in calls):
            busy += health_checks(stack)
    for call in calls:
        call.result()
    return health_row("during two heavy evaluations", busy, idle)


def long_polls(stack: Stack) -> list[Row]:
    """Time health checks while long polls wait on a job that no worker takes, then how soon they all wake."""

    address, api, job_id = urlsplit(stack.url), psutil.Process(stack.api.pid), stack.submit(tiny())
    idle = health_checks(stack)
    with ExitStack() as sockets:
        polls = [sockets.enter_context(socket.socket()) for _ in range(LONG_POLLS)]
        for poll in polls:
            poll.connect((address.hostname, address.port))
            poll.sendall(f"GET /v1/jobs/{job_id}?wait_s=60 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        wait_until(lambda: api.cpu_percent(interval=0.3) < 10)
        busy, threads = health_checks(stack), api.num_threads()

        def cancel_and_collect() -> None:
            stack.post(f"/v1/jobs/{job_id}/cancel")
            for poll in polls:
                with poll.makefile("rb") as reply:
                    if b"200" not in reply.readline():
                        raise RuntimeError("a long poll failed")

        wake_s = seconds(cancel_and_collect)
    return [
        health_row(f"while {LONG_POLLS} long polls wait on {threads} threads", busy, idle),
        Row(f"Answering all {LONG_POLLS} when their job ends", f"{1e3 * wake_s:.0f} ms", "", ""),
    ]


def overhead(stack: Stack) -> Row:
    """Compare a job's round trip over HTTP, less the solver's own time, with that of an empty Celery task."""
    socket_path = urlsplit(stack.redis_url).path
    bare_worker = stack.launch("bare-celery", [sys.executable, "-m", bare_celery.__name__, socket_path])
    bare_app = bare_celery.create_app(socket_path)
    connection = HTTPConnection(urlsplit(stack.url).netloc)  # The leanest client: its cost is not the service's.

    def bare() -> float:
        return seconds(lambda: bare_app.send_task(bare_celery.TASK_NAME).get(timeout=60))

    def served() -> float:
        started = time.perf_counter()
        connection.request("POST", "/v1/jobs?wait_s=60", json.dumps(LEAST_JOB).encode())
        job = json.load(connection.getresponse())
        return time.perf_counter() - started - float(job["result"]["report"]["elapsed_s"])

    pairs = [(served(), bare()) for _ in range(ROUND_TRIPS + 20)][20:]
    connection.close()
    bare_worker.kill()
    ours, theirs = (median(times) for times in zip(*pairs, strict=True))
    return Row(
        "Overhead on a job, median",
        f"{1e3 * ours:.1f} ms",
        f"{1e3 * theirs:.1f} ms for bare Celery",
        f"{ours / theirs:.2f}",
    )


def scaling(stack: Stack) -> Row:
    """Time the same batch of solver-bound jobs on one worker process and on two."""

    def run_batch(size: int) -> None:
        for job_id in [stack.submit(example("paper_stt", seed=seed)) for seed in range(size)]:
            stack.ended(job_id)

    size = max(8, 2 * round(BATCH_SECONDS / seconds(lambda: run_batch(2))))
    one = size / seconds(lambda: run_batch(size))
    stack.workers[0].terminate()
    stack.start_worker(concurrency=2)
    run_batch(2)
    two = size / seconds(lambda: run_batch(size))
    return Row(
        f"{size} solver-bound jobs on two processes",
        f"{two:.2f} jobs/s",
        f"{one:.2f} jobs/s on one",
        f"{two / one:.2f}",
    )


def main() -> None:
    """Print the table in Markdown."""
    with tempfile.TemporaryDirectory() as directory, Stack(Path(directory), workers=()) as stack:
        waiting = long_polls(stack)
        stack.start_worker(concurrency=1)
        rows = [overhead(stack), scaling(stack), *waiting, heavy_evaluations(stack)]
    print(table(("Measure", "Measured", "Against", "Ratio"), rows))


if __name__ == "__main__":
    main()
