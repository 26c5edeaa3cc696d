"""Results as tables for people. All of it is plain text: nothing here is read as markup."""

import math
from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from pinchopt.models import Evaluation, Performance, Result, Scenario, StudyRequest, StudyRow
from pinchopt.models.forms import printable
from pinchopt_service.quantities import OBJECTIVE_UNITS, decibels, quantity, unserved, user_names

Row = Sequence[str]

_MAX_ANTENNA_ROWS = 64
_STOPS = {"converged": "converged", "time_limit": "stopped at its time limit", "cancelled": "was cancelled"}


def describe(scenario: Scenario) -> str:
    counts = (
        (len(scenario.users), "user"),
        (len(scenario.waveguides), "waveguide"),
        (sum(guide.pa_count for guide in scenario.waveguides), "PA"),
    )
    parts = [f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts]
    return ", ".join([*parts, scenario.protocol, scenario.objective])


def show_result(scenario: Scenario, result: Result) -> None:
    report = result.report
    if scenario.name:
        print(printable(scenario.name, 100))
    print(f"{describe(scenario)}: {report.method} {_STOPS[report.stop_reason]} after {quantity(report.elapsed_s, 's')}")
    figures = _figures(result.performance)
    if report.bound is not None and report.gap is not None:
        bound = quantity(report.bound, OBJECTIVE_UNITS[scenario.objective])
        figures.append((f"Bound on {scenario.objective}", f"{bound} (gap {100 * report.gap:.1f} %)"))
    _print_table(figures, left=2)
    _print_users(scenario, result.performance)
    antennas = [
        (
            str(index),
            f"{pa.x_m:.4f}",
            f"{pa.base_x_m:.4f}",
            f"{pa.radiation_coefficient:.4f}",
            f"{pa.coupling_ratio:.4f}",
        )
        for index, guide in enumerate(result.deployment.waveguides)
        for pa in guide.antennas
    ]
    _print_table([("Waveguide", "x (m)", "Base (m)", "Radiation", "Coupling"), *antennas[:_MAX_ANTENNA_ROWS]])
    hidden = len(antennas) - _MAX_ANTENNA_ROWS
    print(f"\n--json gives {f'the other {hidden} PAs, ' * (hidden > 0)}the precoder and exact figures.")


def show_evaluation(scenario: Scenario, evaluation: Evaluation) -> None:
    print(describe(scenario))
    figures = _figures(evaluation.performance)
    if (simulated := evaluation.monte_carlo) is not None:
        for label, estimate, unit in (
            ("Simulated energy efficiency", simulated.energy_efficiency_bit_per_j, "bit/J"),
            ("Simulated sum rate", simulated.sum_rate_bps, "bit/s"),
        ):
            error = f"standard error {quantity(estimate.standard_error, unit)}, {simulated.draws:,} draws"
            figures.append((label, f"{quantity(estimate.value, unit)} ({error})"))
    _print_table(figures, left=2)
    _print_users(scenario, evaluation.performance)
    print("\nBroken rules:" if evaluation.violations else "\nNo rule is broken.")
    for violation in evaluation.violations:
        print(printable(f"  {violation.code}: {violation.message}", 500))


def show_study(request: StudyRequest, rows: Iterable[StudyRow]) -> None:
    varied = [name for name, values in request.vary if values]
    baselines = list(dict.fromkeys(request.baselines))
    header = ["Row", *varied, "Status", "Efficiency", "Sum rate", "Lowest rate", "Transmit", *baselines]
    table = [header]
    for index, row in enumerate(rows):
        point = [getattr(row.point, name) for name in varied]
        figures = ["-"] * 4
        if (score := row.performance) is not None:
            figures = [
                _efficiency(score),
                quantity(score.sum_rate_bps, "bit/s"),
                quantity(min(user.rate_bps for user in score.users), "bit/s"),
                quantity(score.transmit_power_w, "W"),
            ]
        figures += [_efficiency(row.baselines[name]) if name in row.baselines else "-" for name in baselines]
        values = (f"{value:g}" if isinstance(value, float) else str(value) for value in point)
        table.append([str(index), *values, row.status, *figures])
    print("\n".join(_aligned(table, left=2 + len(varied))))


def _efficiency(performance: Performance) -> str:
    return quantity(performance.energy_efficiency_bit_per_j, "bit/J")


def _figures(performance: Performance) -> list[Row]:
    watts = performance.transmit_power_w
    in_dbm = f" ({10 * math.log10(watts) + 30:.1f} dBm)" if watts > 0 else ""
    return [
        ("Energy efficiency", _efficiency(performance)),
        ("Sum rate", quantity(performance.sum_rate_bps, "bit/s")),
        ("Transmit power", quantity(watts, "W") + in_dbm),
        ("Total power", quantity(performance.total_power_w, "W")),
        ("Installed PAs", f"{performance.installed_pa_count:,}"),
        ("Reconfiguration time", quantity(performance.reconfiguration_time_s, "s")),
    ]


def _print_users(scenario: Scenario, performance: Performance) -> None:
    rows = [["User", "Rate", "SINR", "Minimum"]]
    for name, user, score, is_unserved in zip(
        user_names(scenario), scenario.users, performance.users, unserved(scenario, performance), strict=True
    ):
        figures = ["unserved", "-"] if is_unserved else [quantity(score.rate_bps, "bit/s"), decibels(score.sinr)]
        rows.append([name, *figures, quantity(user.min_rate_bps, "bit/s") if user.min_rate_bps else "-"])
    has_minimums = any(user.min_rate_bps for user in scenario.users)
    _print_table(rows if has_minimums else [row[:-1] for row in rows])


def _print_table(rows: Sequence[Row], left: int = 1) -> None:
    print("", *_aligned(rows, left), sep="\n")


def _aligned(rows: Sequence[Row], left: int) -> list[str]:
    """Lines with the first `left` columns flush left and the rest flush right. None is cut to the terminal's width."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < left else padding + cell

    return ["  ".join(padded(column, cell) for column, cell in enumerate(row)).rstrip() for row in rows]
