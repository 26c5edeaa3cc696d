"""Re-plan as users move: each solve starts from the last deployment, and PAs get a limited time to travel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import pinchopt

STEPS = 6
STRIDE_M = 0.5
TRAVEL_TIME_S = 1.0


def scenario(positions: NDArray[np.float64], **solver: object) -> dict[str, Any]:
    return {
        "users": [{"x_m": x, "y_m": y} for x, y in positions],
        "waveguides": [{"y_m": y, "z_m": 3, "x_max_m": 30, "pa_count": 4} for y in (3, 6, 9)],
        "protocol": "STT",
        "channel": {"los_only": True},
        "solver": solver,
    }


def main() -> None:
    random = np.random.default_rng(0)
    positions = random.uniform((0, 0), (30, 12), size=(3, 2))
    deployment = pinchopt.solve(scenario(positions)).deployment
    print("Step  Stale (Mbit/J)  Re-planned (Mbit/J)  Travel (s)  Solve (ms)")
    for step in range(1, STEPS + 1):
        headings = random.uniform(0, 2 * np.pi, len(positions))
        positions += STRIDE_M * np.column_stack([np.cos(headings), np.sin(headings)])
        stale = pinchopt.evaluate(scenario(positions), deployment).performance
        result = pinchopt.solve(scenario(positions, start=deployment, max_reconfiguration_time_s=TRAVEL_TIME_S))
        deployment, fresh = result.deployment, result.performance
        print(
            f"{step:4} {stale.energy_efficiency_bit_per_j / 1e6:15.1f} {fresh.energy_efficiency_bit_per_j / 1e6:20.1f}",
            f"{fresh.reconfiguration_time_s:11.2f} {result.report.elapsed_s * 1e3:11.0f}",
        )


if __name__ == "__main__":
    main()
