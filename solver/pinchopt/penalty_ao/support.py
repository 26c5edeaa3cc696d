"""The questions that the paper's algorithm cannot answer."""

from collections.abc import Iterator

from pinchopt.errors import FieldError
from pinchopt.models import Scenario

_USE_SEARCH = 'or set solver.method to "search".'


def unsupported(scenario: Scenario) -> Iterator[FieldError]:
    """Why `penalty_ao` cannot serve this scenario. Empty when it can."""
    if scenario.objective != "energy_efficiency":
        yield FieldError(
            "/objective",
            f"penalty_ao maximises only energy efficiency, not {scenario.objective}. "
            f'Use "energy_efficiency", {_USE_SEARCH}',
        )
    for index in [index for index, user in enumerate(scenario.users) if user.min_rate_bps > 0][:1]:
        yield FieldError(
            f"/users/{index}/min_rate_bps", f"penalty_ao cannot hold minimum rates. Leave them all out, {_USE_SEARCH}"
        )
    if scenario.solver.max_reconfiguration_time_s is not None and "positions" in scenario.solver.optimize:
        yield FieldError(
            "/solver/max_reconfiguration_time_s",
            f"penalty_ao cannot limit how far PAs travel. Leave the limit out, {_USE_SEARCH}",
        )
