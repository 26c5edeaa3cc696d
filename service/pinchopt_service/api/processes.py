"""Helper processes for CPU-heavy requests. In a thread, such work would take the GIL from the event loop."""

import asyncio
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
Reply = TypeVar("Reply")


class PoolBusyError(Exception):
    """The pool's queue is full."""


class ProcessPool:
    """A few processes, started on demand, behind a bounded queue. It outlives the death of any of them."""

    def __init__(self, size: int, max_waiting: int) -> None:
        self._size = size
        self._vacancies = size + max_waiting
        self._executor: ProcessPoolExecutor | None = None

    async def run(self, function: Callable[[*Arguments], Reply], *arguments: *Arguments) -> Reply:
        """Call a module-level function in one of the processes, or refuse if too many calls are waiting."""
        if self._vacancies == 0:
            raise PoolBusyError
        self._vacancies -= 1
        try:
            with suppress(BrokenProcessPool):  # A process may have died while idle, or of another call.
                return await self._call(function, *arguments)
            return await self._call(function, *arguments)
        finally:
            self._vacancies += 1

    async def _call(self, function: Callable[[*Arguments], Reply], *arguments: *Arguments) -> Reply:
        if self._executor is None:
            self._executor = ProcessPoolExecutor(self._size, multiprocessing.get_context("spawn"), _follow_parent)
        executor = self._executor
        try:
            return await asyncio.wrap_future(executor.submit(function, *arguments))
        except BrokenProcessPool:
            if self._executor is executor:
                self._executor = None
            raise


def stop_helper_processes() -> None:
    """Kill the processes of every pool. They hold no state, and nobody waits for their answers any more."""
    for process in multiprocessing.active_children():
        process.kill()


def _follow_parent() -> None:
    """Leave Ctrl-C to the API process, and exit when it does, even by SIGKILL."""

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()
