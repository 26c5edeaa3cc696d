"""The work of one job: from its stored record to an outcome."""

import json
import logging
from dataclasses import replace
from functools import lru_cache

import pinchopt
from pinchopt.errors import PinchoptError, SolveError
from pinchopt.models import Notice, Result, Scenario, StudyRequest
from pinchopt.studies import baseline_scores, study_scenario
from pinchopt_worker.store.connection import FORMAT_VERSION, Fields
from pinchopt_worker.store.leases import Outcome
from pinchopt_worker.watch import Watch

logger = logging.getLogger(__name__)


def perform(job: Fields, study_request: str | None, watch: Watch) -> Outcome:
    """Solve a job's scenario, or its row of the stored `study_request`. Every error becomes an outcome."""
    if int(job["version"]) > FORMAT_VERSION:
        return _failure("internal_error", "A newer release of pinchopt wrote this job. Upgrade the workers.")
    try:
        if study_request is None:
            return _success(_solve(Scenario.model_validate_json(job["scenario"]), watch))
        return _solve_row(_parse_study(study_request), int(job["row"]), watch)
    except PinchoptError as error:
        return _failure(error.code, error.message)
    except Exception as error:
        logger.exception("solver crashed", extra={"job_id": job["id"]})
        return _failure(
            "internal_error", f"The solver stopped with {type(error).__name__}. The worker's log has the details."
        )


@lru_cache(maxsize=2)
def _parse_study(document: str) -> StudyRequest:
    return StudyRequest.model_validate_json(document)


def _solve(scenario: Scenario, watch: Watch) -> Result:
    watch.allow(scenario.solver.time_limit_s)
    return pinchopt.solve(scenario, on_progress=watch.report, should_stop=watch.should_stop)


def _solve_row(request: StudyRequest, row: int, watch: Watch) -> Outcome:
    """Solve one combination and score its baselines, which stand even where the minimum rates cannot be met."""
    scenario = study_scenario(request, row)
    try:
        result = _solve(scenario, watch)
        outcome, performance = _success(result), result.performance.model_dump(mode="json")
    except SolveError as error:
        outcome, performance = _failure(error.code, error.message), None
    watch.allow(scenario.solver.time_limit_s * len(request.baselines))
    scores = baseline_scores(scenario, request.baselines, should_stop=watch.should_stop)
    baselines = {name: score.model_dump(mode="json") for name, score in scores.items()}
    figures = json.dumps({"performance": performance, "baselines": baselines}, allow_nan=False, separators=(",", ":"))
    return replace(outcome, figures=figures)


def _success(result: Result) -> Outcome:
    return Outcome(result=result.model_dump_json(), objective=result.report.objective)


def _failure(code: str, message: str) -> Outcome:
    return Outcome(error=Notice(code=code, message=message))
