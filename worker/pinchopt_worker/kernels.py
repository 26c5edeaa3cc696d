"""Getting the solver ready in a worker's parent process, so that every forked child starts warm."""

import logging
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

import pinchopt

logger = logging.getLogger(__name__)


def default_to_one_blas_thread() -> None:
    """Keep libraries that load from now on, here or in a child, from starting a thread for every core."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")


@contextmanager
def warm_kernels() -> Iterator[None]:
    """Compile or load every kernel, and hold linear algebra to one thread: jobs run side by side instead."""
    default_to_one_blas_thread()
    with ExitStack() as stack:
        if not _numba_has_a_cache():
            logger.warning("no writable kernel cache: set NUMBA_CACHE_DIR, or every start will compile")
            os.environ["NUMBA_CACHE_DIR"] = stack.enter_context(tempfile.TemporaryDirectory(prefix="pinchopt-"))
        started = time.monotonic()
        pinchopt.warm_up()
        logger.info("kernels ready", extra={"elapsed_s": round(time.monotonic() - started, 1)})
        stack.enter_context(threadpool_limits(limits=1))
        yield


def _numba_has_a_cache() -> bool:
    """Look where Numba does: its own setting, beside the source, then the user's cache directory."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111  (never raises)
    places = (os.environ.get("NUMBA_CACHE_DIR"), Path(pinchopt.__file__).parent, user_cache)
    return any(_can_create_files(Path(place).absolute()) for place in places if place)


def _can_create_files(directory: Path) -> bool:
    nearest = next(path for path in (directory, *directory.parents) if os.access(path, os.F_OK))
    return nearest.is_dir() and os.access(nearest, os.W_OK)
