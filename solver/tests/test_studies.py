"""Studies in the library: their combinations, their rows and their CSV."""

import csv
import io
import itertools

import pytest

import pinchopt
from pinchopt.models import Notice, StudyPoint, StudyRequest, StudyRow
from pinchopt.studies import combination_count, study_point, study_scenario, table_csv
from solver.tests.reference import load_scenario

SCENARIO = load_scenario(
    "paper_stt", solver={"method": "penalty_ao", "penalty": {"max_inner_iterations": 3, "max_outer_iterations": 1}}
)


def study(baselines=(), **vary):
    return StudyRequest.model_validate({"scenario": SCENARIO, "vary": vary, "baselines": list(baselines)})


def read(rows, *baselines):
    return list(csv.DictReader(io.StringIO("".join(table_csv(rows, *baselines)), newline="")))


def test_combinations_nest_with_the_last_field_fastest():
    request = study(max_transmit_dbm=[10, 20, 30], protocol=["SAT", "STT"])
    points = [study_point(request, index) for index in range(combination_count(request))]
    assert [(p.protocol, p.max_transmit_dbm) for p in points] == list(itertools.product(["SAT", "STT"], [10, 20, 30]))
    with pytest.raises(IndexError):
        study_point(request, 6)


def test_a_study_that_varies_nothing_is_its_scenario():
    assert combination_count(study()) == 1
    assert study_point(study(), 0) == StudyPoint()
    assert study_scenario(study(), 0) == study().scenario


def test_every_value_reaches_its_field_and_the_pa_count_reaches_a_varied_layout():
    users, guide = [{"x_m": 1, "y_m": 2, "name": "Ada"}], {"y_m": 7, "x_max_m": 30, "pa_count": 9}
    request = study(
        protocol=["SAA"],
        method=["search"],
        max_transmit_dbm=[-5],
        pa_count=[2],
        coarse_step_m=[0.5],
        fine_step_m=[0.01],
        bases_per_pa=[3],
        users=[SCENARIO["users"], users],
        waveguides=[[guide]],
    )
    expected = {
        "users": users,
        "waveguides": [guide | {"pa_count": 2}],
        "protocol": "SAA",
        "grid": {"coarse_step_m": 0.5, "fine_step_m": 0.01, "bases_per_pa": 3},
        "power": {"max_transmit_dbm": -5},
        "solver": SCENARIO["solver"] | {"method": "search"},
    }
    assert study_scenario(request, 1) == pinchopt.Scenario.model_validate(expected)
    assert (study_point(request, 1).users, study_point(request, 1).waveguides) == (1, 0)


@pytest.mark.parametrize(
    ("vary", "pointer"), [({"fine_step_m": [1e-12]}, "/grid/fine_step_m"), ({"users": [[]]}, "/users")]
)
def test_a_value_that_no_scenario_may_have_is_refused_by_its_field(vary, pointer):
    with pytest.raises(pinchopt.InvalidInputError) as refusal:
        study_scenario(study(**vary), 0)
    assert [error.pointer for error in refusal.value.errors] == [pointer]


def test_rows_equal_single_solves_and_a_bad_combination_fails_alone():
    request, seen = study(["uniform_mrt", "mimo"], pa_count=[2, 200, 3]), []
    rows = pinchopt.run_study(request, on_row=seen.append)
    assert seen == rows
    assert [row.status for row in rows] == ["succeeded", "failed", "succeeded"]
    assert rows[1].error.code == "invalid_input"
    assert rows[1].error.message.startswith("/waveguides/0/pa_count: 200 PAs do not fit")
    scenario = study_scenario(request, 2)
    assert rows[2].performance == pinchopt.solve(scenario).performance
    assert rows[2].baselines == {name: pinchopt.baseline(scenario, name) for name in ("uniform_mrt", "mimo")}


def test_a_row_that_misses_its_minimum_rates_fails_and_keeps_its_baselines():
    greedy = [{"x_m": 20, "y_m": 30, "name": "Ada", "min_rate_bps": 1e12}]
    (row,) = pinchopt.run_study(study(["mimo"], method=["search"], users=[greedy]))
    assert (row.status, row.error.code, row.performance, list(row.baselines)) == (
        "failed",
        "infeasible",
        None,
        ["mimo"],
    )
    assert "Ada" in read([row])[0]["error_message"]


def test_a_stop_keeps_the_running_solves_best_and_cancels_the_rest():
    seen, polls = [], itertools.count()
    request = study(max_transmit_dbm=[10, 20, 30])
    rows = pinchopt.run_study(request, on_row=seen.append, should_stop=lambda: len(seen) == 1 and next(polls) == 5)
    assert [row.status for row in rows] == ["succeeded", "cancelled", "cancelled"]
    assert [row.performance is not None for row in rows] == [True, True, False]


def test_the_csv_holds_exact_numbers_and_blanks_for_what_is_missing():
    request = study(["mimo"], max_transmit_dbm=[-5], pa_count=[2, 200])
    rows = pinchopt.run_study(request)
    good, bad = read(rows, request.baselines)
    assert (good["max_transmit_dbm"], good["pa_count"], good["protocol"]) == ("-5.0", "2", "")
    assert float(good["energy_efficiency_bit_per_j"]) == rows[0].performance.energy_efficiency_bit_per_j
    assert float(good["lowest_rate_bps"]) == min(user.rate_bps for user in rows[0].performance.users)
    assert float(good["mimo_sum_rate_bps"]) == rows[0].baselines["mimo"].sum_rate_bps
    assert "cell_free_sum_rate_bps" not in good
    assert (bad["status"], bad["sum_rate_bps"], bad["error_message"]) == ("failed", "", rows[1].error.message)


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        *[(text, text) for text in ('Zo\u00eb, "the\r\nboss"', "a;=1+1", "\u7528\u6237 = 3")],
        *[(text, f"'{text}") for text in ("=1+1", "+1", "-1", "@SUM(A1)", "\tx", "\rx", "  =1", "\uff1d1")],
    ],
)
def test_text_stays_text(text, cell):
    row = StudyRow(point=StudyPoint(), status="failed", error=Notice(code="min_rate_unmet", message=text))
    assert [record["error_message"] for record in read([row])] == [cell]
    assert "".join(table_csv([row])).endswith('"\r\n')


def test_the_csv_streams():
    endless = itertools.repeat(StudyRow(point=StudyPoint(pa_count=4), status="queued"))
    header, first, second = itertools.islice(table_csv(endless), 3)
    assert header.startswith("protocol,method,")
    assert first == second
