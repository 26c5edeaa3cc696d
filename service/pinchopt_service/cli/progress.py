"""What a user sees and can do while a command works: a bar on stderr, and Ctrl-C."""

import logging
import signal

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Display

from pinchopt import warm_up
from pinchopt.models import Progress
from pinchopt_service.cli.exits import say
from pinchopt_service.quantities import quantity


class Watch:
    """A progress bar, drawn on a terminal only. The first Ctrl-C asks the work to stop, and the second quits."""

    def __init__(self, activity: str, unit: str = "") -> None:
        self.interrupted = False
        self._activity, self._unit = activity, unit
        console = Console(stderr=True)
        self._display = Display(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[best]}"),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not console.is_terminal,
        )
        self._task = self._display.add_task(activity, total=1.0, best="")

    def __enter__(self) -> "Watch":
        self._previous_handler = signal.signal(signal.SIGINT, self._interrupt)
        self._display.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._display.disable:  # Stopping a disabled display would print an empty line.
            self._display.stop()
        signal.signal(signal.SIGINT, self._previous_handler)

    def on_progress(self, progress: Progress) -> None:
        best = "" if progress.objective is None else f"best {quantity(progress.objective, self._unit)}"
        activity = "Stopping" if self.interrupted else self._activity
        self._display.update(self._task, description=activity, completed=progress.fraction, best=best)

    def should_stop(self) -> bool:
        return self.interrupted

    def _interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True


def load_solver() -> None:
    """Load the kernels, and say so if they have to be compiled first."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: event.Event) -> None:
            if not self.given:
                say("note", "Compiling the solver. This takes a minute or so, once.")
            self.given = True

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        warm_up()


class RetryNotes(logging.Handler):
    """Shows the client's retries, so that a wait is never silent."""

    def emit(self, record: logging.LogRecord) -> None:
        say("note", record.getMessage())
