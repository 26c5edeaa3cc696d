"""Solve a scenario: check it, run its solver, and turn the answer into a result."""

from collections.abc import Callable, Mapping
from typing import Any

from pinchopt.models import Progress, Report, Result, Scenario
from pinchopt.monitor import Monitor
from pinchopt.reading import parse
from pinchopt.reporting import plan_performance, to_deployment
from pinchopt.scoring import score
from pinchopt.validation import near_field_warnings, solvable_problem
from pinchopt.version import __version__


def solve(
    scenario: Scenario | Mapping[str, Any],
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    scenario = parse(Scenario, scenario)
    problem = solvable_problem(scenario)
    monitor = Monitor(scenario.solver.time_limit_s, on_progress, should_stop)
    if scenario.solver.method == "penalty_ao":
        from pinchopt.penalty_ao import solve_penalty_ao

        solution = solve_penalty_ao(problem, monitor)
    else:
        from pinchopt.channel import maximum_ratio_precoder, moments
        from pinchopt.placement import initial_placements
        from pinchopt.problem import Plan, Solution

        placements = initial_placements(problem)
        precoder = maximum_ratio_precoder(moments(problem, placements).mean, problem.power.max_transmit)
        solution = Solution(Plan(placements, precoder), 0)
    scored = score(problem, solution.plan)
    monitor.advance(1.0, scored.value(problem.objective))
    return Result(
        deployment=to_deployment(problem, solution.plan),
        performance=plan_performance(problem, solution.plan, scored),
        report=Report(
            method=scenario.solver.method,
            stop_reason=monitor.stop_reason,
            elapsed_s=monitor.elapsed,
            iterations=solution.iterations,
            history=monitor.history,
            objective=scored.value(problem.objective),
            solver_version=__version__,
        ),
        warnings=near_field_warnings(scenario, problem),
    )


def warm_up() -> None:
    pass
