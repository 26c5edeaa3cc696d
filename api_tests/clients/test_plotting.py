"""The plot shows the deployment that it is given, whatever the shape of the site."""

import numpy as np
import pytest

import pinchopt
from api_tests.harness.scenarios import tiny
from pinchopt_service.plotting import draw_deployment


def drawn(scenario, shares):
    scenario = pinchopt.Scenario(**scenario)
    antennas = [
        [
            {"x_m": x, "radiation_coefficient": share}
            for x, share in zip(np.linspace(guide.x_min_m, guide.x_max_m, len(shares)), shares, strict=True)
        ]
        for guide in scenario.waveguides
    ]
    deployment = pinchopt.Deployment(waveguides=[{"antennas": each} for each in antennas])
    return draw_deployment(scenario, deployment, pinchopt.evaluate(scenario, deployment).performance).axes


def test_it_is_to_scale_with_pas_sized_by_radiation():
    plan, rates = drawn(tiny(), [0.9, 0.1])
    antennas, users = plan.collections
    assert antennas.get_offsets().tolist() == [[0, 2], [10, 2]]
    assert antennas.get_sizes()[0] > 5 * antennas.get_sizes()[1]
    assert users.get_offsets().tolist() == [[2, 1], [7.5, 4]]
    metre = plan.transData.transform((1, 1)) - plan.transData.transform((0, 0))
    assert metre[0] == pytest.approx(metre[1])
    assert len(rates.patches) == 2


@pytest.mark.parametrize(
    ("users", "guide"),
    [
        ([(5, 0)], {"y_m": 0, "x_max_m": 5000}),
        ([(0, 900), (1, -900)], {"y_m": 0, "x_max_m": 1}),
        ([(1e5, 1e5)], {"y_m": 1e5, "x_min_m": 99_990, "x_max_m": 1e5}),
        ([(index, index % 7) for index in range(40)], {"y_m": 0, "x_max_m": 10, "feed_x_m": 50}),
    ],
    ids=["long", "deep", "at the edge of the world", "crowded"],
)
def test_any_site_fits_and_a_silent_deployment_leaves_users_unserved(users, guide):
    scenario = tiny(users=[{"x_m": x, "y_m": y} for x, y in users], waveguides=guide | {"z_m": 3, "pa_count": 1})
    plan, _ = drawn(scenario, [0.0])
    (left, right), (bottom, top) = plan.get_xlim(), plan.get_ylim()
    assert all(left <= x <= right and bottom <= y <= top for x, y in users)
    assert "Unserved user" in plan.get_legend_handles_labels()[1]
