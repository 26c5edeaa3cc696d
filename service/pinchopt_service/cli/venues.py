"""Where a command's work is done: in this process, or on a service. Both offer the same calls."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import TYPE_CHECKING

import pinchopt
from pinchopt.limits import check_limits
from pinchopt.models import (
    Deployment,
    Evaluation,
    EvaluationRequest,
    Progress,
    Result,
    Scenario,
    StudyRequest,
    StudyRow,
    Validation,
)
from pinchopt.studies import combination_count
from pinchopt_service.cli.files import configured_limits
from pinchopt_service.cli.progress import RetryNotes, load_solver

if TYPE_CHECKING:
    from pinchopt_service.client import Client


class ThisProcess:
    """The library, under the limits that a service would apply."""

    def validate(self, scenario: Scenario) -> Validation:
        check_limits(scenario, configured_limits())
        return pinchopt.validate(scenario)

    def evaluate(self, scenario: Scenario, deployment: Deployment, *, monte_carlo_draws: int) -> Evaluation:
        request = EvaluationRequest(scenario=scenario, deployment=deployment, monte_carlo_draws=monte_carlo_draws)
        check_limits(request, configured_limits())
        return pinchopt.evaluate(scenario, deployment, monte_carlo_draws=monte_carlo_draws)

    def prepare(self, request: Scenario | StudyRequest) -> None:
        """Refuse a bad request, then load the kernels, while Ctrl-C still quits at once."""
        if isinstance(request, Scenario):
            self.validate(request)
        else:
            check_limits(request, configured_limits())
        load_solver()

    def solve(
        self, scenario: Scenario, *, on_progress: Callable[[Progress], None], should_stop: Callable[[], bool]
    ) -> Result:
        return pinchopt.solve(scenario, on_progress=on_progress, should_stop=should_stop)

    def run_study(
        self, request: StudyRequest, *, on_progress: Callable[[Progress], None], should_stop: Callable[[], bool]
    ) -> list[StudyRow]:
        ended, total = count(1), combination_count(request)
        return pinchopt.run_study(
            request, on_row=lambda _: on_progress(Progress(fraction=next(ended) / total)), should_stop=should_stop
        )


@contextmanager
def venue(url: str | None, solving: Scenario | StudyRequest | None = None) -> Iterator["ThisProcess | Client"]:
    """The service at `url`, or else this process, ready to solve the request if one is given."""
    if not url:
        here = ThisProcess()
        if solving is not None:
            here.prepare(solving)
        yield here
        return
    from pinchopt_service.client import Client

    logger = logging.getLogger("pinchopt_service.client")
    logger.setLevel(logging.INFO)
    logger.handlers = [RetryNotes()]
    with Client(url) as client:
        client.ping()  # A wrong address is reported at once; a service that goes away later is waited for.
        yield client
