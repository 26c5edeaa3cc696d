"""The yardstick for the service's overhead: stock Celery, with Redis as broker and result backend."""

import sys

from celery import Celery

TASK_NAME = "nothing"


def nothing() -> None:
    """The task."""


def create_app(socket_path: str) -> Celery:
    """Configure an app whose one task does nothing."""
    url = f"redis+socket://{socket_path}"
    app = Celery("bare", broker=url, backend=url)
    app.task(name=TASK_NAME)(nothing)
    return app


if __name__ == "__main__":
    create_app(sys.argv[1]).worker_main(["worker", "--concurrency=1", "--without-mingle", "--without-gossip"])
