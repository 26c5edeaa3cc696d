"""Plan a hall in which every user must be served, and see what that costs."""

from typing import Any

import pinchopt

PLACES = {"Stage": (3, 9), "Desk": (11, 2), "Camera": (19, 13), "Cafe": (28, 4), "Entrance": (38, 11)}


def hall(min_rate_bps: float) -> dict[str, Any]:
    """Five users under two ceiling waveguides, each user with the same minimum rate."""
    return {
        "users": [
            {"name": name, "x_m": x, "y_m": y, "z_m": 1, "min_rate_bps": min_rate_bps}
            for name, (x, y) in PLACES.items()
        ],
        "waveguides": [{"y_m": y, "z_m": 5, "x_max_m": 40, "pa_count": 4} for y in (5, 10)],
        "protocol": "STT",
        "channel": {"rician_k": 10},
        "power": {"max_transmit_dbm": 30},
    }


def main() -> None:
    print(f"{'Minimum':>8} {'Mbit/J':>7}", *(f"{name:>8}" for name in PLACES), " (rates in Mbit/s)")
    for minimum in (0, 20e6, 80e6, 5e9):
        try:
            performance = pinchopt.solve(hall(minimum)).performance
        except pinchopt.SolveError as error:
            print(f"{minimum / 1e6:8.0f} {error.code}: {error.message}")
        else:
            rates = (f"{user.rate_bps / 1e6:8.1f}" for user in performance.users)
            print(f"{minimum / 1e6:8.0f} {performance.energy_efficiency_bit_per_j / 1e6:7.1f}", *rates)


if __name__ == "__main__":
    main()
