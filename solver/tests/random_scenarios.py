"""Seeded random scenarios that use every feature. Most are valid; `extreme` ones press the fields' bounds."""

import random


def random_scenario(seed, *, extreme=False):
    draw = random.Random(seed)

    def pick(usual, rare=()):
        return draw.choice(rare if extreme and rare and draw.random() < 0.3 else usual)

    length, left = pick([8, 30, 100], [2, 20_000]), pick([0, -15], [-9e4, 7e4])
    waveguides = []
    for _ in range(draw.randint(1, 4)):
        low = left + pick([0, 0.1]) * length
        high = low + pick([1, 0.6]) * length
        guide = {"y_m": draw.uniform(-10, 10), "z_m": draw.uniform(2, 6), "x_min_m": low, "x_max_m": high}
        guide |= {"pa_count": draw.randint(1, 5), "feed_x_m": pick([low, high, low - 3, high + 1])}
        if draw.random() < 0.2:
            guide["base_x_m"] = [draw.uniform(low, high) for _ in range(guide["pa_count"] + draw.randint(0, 6))]
        waveguides.append(guide)
    users = [
        {"x_m": left + draw.uniform(0, length), "y_m": pick([draw.uniform(-12, 12)], [5e4]), "z_m": pick([0, 1.5])}
        for _ in range(draw.randint(1, 6))
    ]
    if len(users) > 1 and draw.random() < 0.1:
        users[1] = dict(users[0])
    objective = pick(["energy_efficiency", "sum_rate", "max_min_rate", "min_power"])
    if objective == "min_power" or draw.random() < 0.3:
        for user in draw.sample(users, draw.randint(1, len(users))):
            user["min_rate_bps"] = pick([1e6, 2e7, 6e7], [1e-3, 1e9, 4e9])
    scheme = pick(["optimized", "optimized", "equal", "proportional"])
    return {
        "users": users,
        "waveguides": waveguides,
        "protocol": pick(["STT", "STA", "SAT", "SAA"]),
        "objective": objective,
        "grid": {
            "coarse_step_m": length / pick([10, 40, 400], [9000]),
            "fine_range_m": pick([0.2, 0.01, 0], [3]),
            "fine_step_m": pick([1e-3, 1e-4], [0.05]),
            "bases_per_pa": pick([1, 2, 4]),
            "min_spacing_m": pick([None, None, 0, length / 25]),
        },
        "channel": {
            "carrier_hz": pick([28e9, 3.5e9, 60e9], [1e9, 1e12]),
            "noise_dbm": pick([-80, -90], [-200, 50]),
            "los_only": draw.random() < 0.4,
            "rician_k": pick([0.5, 3, 20], [1e-9, 1e9]),
            "path_loss_exponent": pick([2, 2.2, 3], [0, 8]),
            "effective_index": pick([1.4, 0.9], [1e-3, 100]),
            "waveguide_loss_db_per_m": pick([0, 0.08, 0.3], [100]),
        },
        "power": {"max_transmit_dbm": pick([20, 35], [-100, 100]), "static_dbm": pick([39, 25], [-100, 100])},
        "radiation": {
            "scheme": scheme,
            "coupling_ratio": pick([0.25, 0.6], [1, 1e-9]) if scheme == "proportional" else None,
        },
        "solver": {
            "effort": "quick",
            "seed": seed,
            "optimize": pick(
                [["precoder", "radiation", "positions"]] * 4
                + [["precoder"], ["precoder", "radiation"], ["precoder", "positions"]]
            ),
            "max_reconfiguration_time_s": pick([None, None, None, None, 11, 30]),
        },
    }
