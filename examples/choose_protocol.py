"""Choose a protocol: moving PAs need little hardware, and switched ones need no time."""

import pinchopt

SCENARIO = {
    "users": [{"x_m": x, "y_m": y, "min_rate_bps": 20e6} for x, y in ((7, 3), (22, 14), (41, 8))],
    "waveguides": [{"y_m": y, "z_m": 4, "x_max_m": 50, "pa_count": 4} for y in (4, 8, 12)],
    "protocol": "STT",
}
DEADLINES_S = (60.0, 0.1)


def main() -> None:
    rows = pinchopt.run_study({"scenario": SCENARIO, "vary": {"protocol": ["STT", "STA", "SAT", "SAA"]}})
    scores = {row.point.protocol: row.performance for row in rows if row.performance is not None}
    print("Protocol  Mbit/J  Installed PAs  Reconfiguration (s)")
    for protocol, score in scores.items():
        efficiency = score.energy_efficiency_bit_per_j / 1e6
        print(f"{protocol:8} {efficiency:7.1f} {score.installed_pa_count:14} {score.reconfiguration_time_s:20.2f}")
    for deadline in DEADLINES_S:
        quick_enough = [protocol for protocol, score in scores.items() if score.reconfiguration_time_s <= deadline]
        best = max(quick_enough, key=lambda protocol: scores[protocol].energy_efficiency_bit_per_j)
        print(f"Most efficient of these plans that is ready within {deadline:g} s: {best}")


if __name__ == "__main__":
    main()
