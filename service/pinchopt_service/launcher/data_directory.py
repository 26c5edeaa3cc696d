"""The directory that holds the embedded Redis's files, and the lock that keeps it to one service."""

import fcntl
import os
import re
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pinchopt_service.launcher import LaunchError

LOCK_PATIENCE_S = 2.0
"""The processes of a launcher that was killed take a moment to follow it."""
MAX_SOCKET_PATH = 100


def default_data_directory() -> Path:
    """The user's state directory, so that jobs are found again from any working directory."""
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "pinchopt"


@contextmanager
def locked(directory: Path) -> Iterator[int]:
    """Create the directory and lock it. The lock lasts until every holder of the yielded descriptor has gone."""
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(directory / "lock", os.O_CREAT | os.O_RDWR, 0o600)
    except OSError as error:
        raise LaunchError(
            f"Cannot use {directory} for data: {error.strerror}. Choose another with --data-dir."
        ) from None
    try:
        deadline = time.monotonic() + LOCK_PATIENCE_S
        while not _try_lock(descriptor):
            if time.monotonic() > deadline:
                raise LaunchError(
                    f"The data directory {directory} is in use by another pinchopt serve. "
                    "Stop that one, or choose another with --data-dir."
                )
            time.sleep(0.05)
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def socket_path(directory: Path) -> Iterator[Path]:
    """Place Redis's socket in the data directory, or in a private temporary one if that path cannot be a socket's."""
    if _suits_a_socket(path := directory / "redis.sock"):
        yield path
        return
    parent = tempfile.gettempdir() if _suits_a_socket(Path(tempfile.gettempdir(), "x" * 32)) else "/tmp"
    with tempfile.TemporaryDirectory(prefix="pinchopt-", dir=parent) as temporary:
        yield Path(temporary, "redis.sock")


def _suits_a_socket(path: Path) -> bool:
    """A socket's path is limited to about 104 bytes, and this one must also stand in a URL unescaped."""
    return re.fullmatch(rf"[A-Za-z0-9_./-]{{1,{MAX_SOCKET_PATH}}}", str(path)) is not None


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
