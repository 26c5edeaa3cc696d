"""The real `pinchopt api`, killed at the moment it would publish its first job."""

import os
import signal
from collections.abc import Iterable

from pinchopt_service.cli import main
from pinchopt_worker.broker import Publisher
from pinchopt_worker.store.connection import Message


def die_instead(_: Publisher, messages: Iterable[Message]) -> None:
    """Stand in for `Publisher.publish`."""
    if list(messages):
        os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    Publisher.publish = die_instead  # type: ignore[assignment]
    main()
