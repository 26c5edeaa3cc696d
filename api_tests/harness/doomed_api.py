"""The real `pinchopt api`, killed the moment it has recorded its first submission."""

import os
import signal
from typing import Any

from pinchopt_service.cli import main
from pinchopt_worker.store import records

real_submit = records.submit


def submit_and_die(*arguments: Any, **keywords: Any) -> None:
    """Stand in for `records.submit`."""
    real_submit(*arguments, **keywords)
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    records.submit = submit_and_die  # type: ignore[assignment]
    main()
