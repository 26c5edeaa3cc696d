"""A supervised process that cannot outlive its supervisor."""

import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

MAX_RESTART_PAUSE_S = 10.0
STEADY_AFTER_S = 2.0
_KILL_GROUP_AT_END_OF_INPUT = 'read _; kill -s KILL -- "-$0"'


class Child:
    """Runs a command in a session of its own, so that Ctrl-C reaches only the supervisor.

    Beside it runs a lifeline: a shell that waits on a pipe from the supervisor, then kills the child's whole
    process group. The pipe closes however the supervisor ends, SIGKILL included, on Linux and macOS alike.
    """

    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str], keep: Sequence[int]) -> None:
        """Start the command, which inherits the file descriptors in `keep`."""
        self.name = name
        self._command = command
        self._environment = environment
        self._keep = keep
        self._restart_pause_s = 0.0
        self._restart_at: float | None = None
        self._start()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def exit_status(self) -> int | None:
        """None while it runs; negative if a signal ended it."""
        return self._process.poll()

    def revive(self) -> int | None:
        """Start the process again if it has died, pausing ever longer while it keeps dying at once.

        Return its exit status on the call that first finds it dead.
        """
        if self.exit_status is None:
            return None
        now = time.monotonic()
        if self._restart_at is None:
            self._cut_lifeline()
            steady = now - self._started_at > STEADY_AFTER_S
            self._restart_pause_s = 0.0 if steady else min(2 * self._restart_pause_s + 0.25, MAX_RESTART_PAUSE_S)
            self._restart_at = now + self._restart_pause_s
            return self.exit_status
        if now >= self._restart_at:
            self._restart_at = None
            self._start()
        return None

    def ask_to_stop(self) -> None:
        """Send SIGTERM."""
        self._process.terminate()

    def stop(self, patience_s: float) -> None:
        """Wait this long for the process to end, then kill whatever is left of its group."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience_s)
        self._cut_lifeline()
        self._process.kill()
        self._process.wait()

    def _start(self) -> None:
        self._started_at = time.monotonic()
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=self._keep,
            start_new_session=True,
        )
        self._lifeline = subprocess.Popen(
            ["/bin/sh", "-c", _KILL_GROUP_AT_END_OF_INPUT, str(self._process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def _cut_lifeline(self) -> None:
        if self._lifeline.returncode is None:
            self._lifeline.communicate()
