"""Validations, evaluations and coverage maps."""

import pytest

import pinchopt
from api_tests.harness import faults_of, tiny

DEPLOYMENT = {"waveguides": [{"antennas": [{"x_m": x_m, "radiation_coefficient": 0.5} for x_m in (2.0, 7.123)]}]}
AREA = {"x_min_m": -1, "x_max_m": 10, "y_min_m": 0, "y_max_m": 5, "z_m": 3}


def test_a_validation_fills_in_defaults_and_warns(service):
    scenario = tiny(users=[{"x_m": 2, "y_m": 2, "z_m": 2.95}])
    validation = service.post("/v1/validations", scenario)
    assert validation == pinchopt.validate(scenario).model_dump(mode="json")
    assert [warning["code"] for warning in validation["warnings"]] == ["user_near_waveguide"]


def test_a_results_deployment_evaluates_to_its_own_performance(service):
    result = service.solve(tiny())["result"]
    evaluation = service.post("/v1/evaluations", {"scenario": tiny(), "deployment": result["deployment"]})
    assert evaluation["violations"] == []
    for figure in ("energy_efficiency_bit_per_j", "sum_rate_bps", "transmit_power_w"):
        assert evaluation["performance"][figure] == pytest.approx(result["performance"][figure], rel=1e-12)


def test_an_evaluation_lists_broken_rules_and_simulates_like_the_library(service):
    request = {"scenario": tiny(), "deployment": DEPLOYMENT, "monte_carlo_draws": 500}
    evaluation = service.post("/v1/evaluations", request)
    assert evaluation["violations"]
    assert evaluation["monte_carlo"]
    assert evaluation == pinchopt.evaluate(tiny(), DEPLOYMENT, monte_carlo_draws=500).model_dump(mode="json")


def test_coverage_equals_the_librarys_even_through_an_antenna(service):
    coverage = service.post("/v1/coverage", {"scenario": tiny(), "deployment": DEPLOYMENT, "area": AREA, "step_m": 0.5})
    assert (len(coverage["sinr"]), len(coverage["sinr"][0])) == (11, 23)
    assert coverage == pinchopt.coverage(tiny(), DEPLOYMENT, AREA, 0.5).model_dump(mode="json")


@pytest.mark.parametrize(
    ("path", "changes", "pointer"),
    [
        ("evaluations", {"monte_carlo_draws": 10**9}, "/monte_carlo_draws"),
        ("evaluations", {"scenario": tiny(users=[{"x_m": 2, "y_m": 2, "z_m": 3}])}, "/scenario/users/0"),
        ("evaluations", {"deployment": {"waveguides": DEPLOYMENT["waveguides"] * 2}}, "/deployment/waveguides"),
        ("coverage", {"area": AREA, "step_m": 1e-4}, "/step_m"),
        ("coverage", {"area": AREA | {"x_max_m": -2}, "step_m": 1}, "/area/x_max_m"),
    ],
)
def test_faults_point_into_the_request(service, path, changes, pointer):
    request = {"scenario": tiny(), "deployment": DEPLOYMENT} | changes
    assert pointer in faults_of(service.http.post(f"/v1/{path}", json=request))
