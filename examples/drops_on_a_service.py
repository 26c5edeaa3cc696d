"""Average over random user drops, which a service spreads over its workers.

Usage: python examples/drops_on_a_service.py [URL]
"""

import sys

import numpy as np

from pinchopt_service.client import Client

DROPS = 6
PA_COUNTS = (1, 4)


def main(url: str = "http://127.0.0.1:8000") -> None:
    random = np.random.default_rng(0)
    drops = [[{"x_m": x, "y_m": y} for x, y in drop] for drop in random.uniform((0, 0), (30, 12), (DROPS, 2, 2))]
    scenario = {
        "users": drops[0],
        "waveguides": [{"y_m": y, "z_m": 3, "x_max_m": 30, "pa_count": 1} for y in (4, 8)],
        "protocol": "STT",
    }
    with Client(url) as client:
        client.ping()
        rows = client.run_study({"scenario": scenario, "vary": {"pa_count": PA_COUNTS, "users": drops}})
    print("PAs a waveguide  Drops  Mean (Mbit/J)  Lowest (Mbit/J)")
    for count in PA_COUNTS:
        scores = [row.performance for row in rows if row.point.pa_count == count and row.performance is not None]
        efficiency = np.array([score.energy_efficiency_bit_per_j for score in scores]) / 1e6
        print(f"{count:15} {len(scores):6} {efficiency.mean():14.1f} {efficiency.min():16.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
