"""The optimum of a tiny scenario by brute force: every placement, a grid over the rest, then SLSQP from the best."""

import itertools
import math
import random

import numpy as np
from scipy.optimize import minimize

from solver.tests.reference import System


def tiny_scenario(seed, **changes):
    """One or two users, and two PAs on one waveguide or one on each of two, with at most a few hundred placements."""
    draw = random.Random(seed)
    pa_counts = draw.choice([[2], [1, 1]])
    scenario = {
        "users": [{"x_m": draw.uniform(0, 6), "y_m": draw.uniform(-4, 4)} for _ in range(draw.choice([1, 2, 2]))],
        "waveguides": [
            {"y_m": 3 * index - 1, "z_m": 3, "x_max_m": 6, "pa_count": count, "feed_x_m": draw.choice([0, 6])}
            for index, count in enumerate(pa_counts)
        ],
        "protocol": draw.choice(["STT", "STA", "SAT", "SAA"]),
        "grid": {"coarse_step_m": 2, "fine_range_m": 0.009, "fine_step_m": 0.003},
        "channel": draw.choice([{"los_only": True}, {"rician_k": 4}, {"rician_k": 0.7}]),
        "power": {"max_transmit_dbm": draw.choice([5, 20, 35])},
    }
    return scenario | changes


def placements(system, index):
    """Every allowed list of x for one waveguide, from the feed outward."""
    guide, start = system.guides[index], system.get("solver", "start", None)
    low, high = system.ends(guide)
    if "positions" not in system.get("solver", "optimize", ["positions"]):
        uniform = np.linspace(low, high, guide["pa_count"] + 2)[1:-1]
        frozen = [pa["x_m"] for pa in start["waveguides"][index]["antennas"]] if start else uniform
        yield sorted(frozen, key=lambda x: abs(x - system.feed(guide)))
        return
    limit = system.get("solver", "max_reconfiguration_time_s", math.inf)
    for bases in itertools.combinations(system.bases(guide), guide["pa_count"]):
        for offsets in itertools.product(system.offsets(guide), repeat=len(bases)):
            pairs = sorted(zip(bases, offsets, strict=True), key=lambda pair: abs(sum(pair) - system.feed(guide)))
            x = [sum(pair) for pair in pairs]
            inside = low - 1e-9 <= min(x) and max(x) <= high + 1e-9
            apart = all(abs(far - near) >= system.spacing - 1e-9 for near, far in itertools.pairwise(x))
            time = system.travel_time(index, [{"base_x_m": base, "offset_m": offset} for base, offset in pairs])
            if inside and apart and time <= limit + 1e-9:
                yield x


class Oracle:
    """A point is the log of each user's uplink power, then one angle for each waveguide that shares two PAs freely."""

    def __init__(self, scenario):
        self.system = system = System(scenario)
        self.objective = scenario.get("objective", "energy_efficiency")
        self.user_count = len(system.users)
        self.minimums = np.array([user.get("min_rate_bps", 0) for user in system.users]) / system.bandwidth
        start, tunes = (
            system.get("solver", "start", None),
            "radiation" in system.get("solver", "optimize", ["radiation"]),
        )
        self.fixed = []
        for index, guide in enumerate(system.guides):
            count = guide["pa_count"]
            shares = system.radiation(count)
            if shares is None and (count == 1 or not tunes):
                given = start and [pa["radiation_coefficient"] for pa in start["waveguides"][index]["antennas"]]
                shares = given or [1 / count] * count
            assert shares or count == 2, "free radiation is enumerated for two PAs only"
            self.fixed.append(shares and np.sqrt(shares))

    def rates(self, gains, points):
        """Bits per hertz, (points, K), from the dual uplink's error matrix."""
        powers, angles = np.exp(points[:, : self.user_count]), iter(points[:, self.user_count :].T)
        information = np.eye(self.user_count)
        for gain, fixed in zip(gains, self.fixed, strict=True):
            if fixed is None:
                angle = next(angles)
                amplitudes = np.stack([np.cos(angle), np.sin(angle)], axis=1)
            else:
                amplitudes = fixed[None]
            heard = np.sqrt(self.system.los * powers) * (amplitudes @ gain)
            noise = 1 + (1 - self.system.los) * (powers * (amplitudes**2 @ abs(gain) ** 2)).sum(axis=1)
            information = information + heard[:, :, None] * heard[:, None, :].conj() / noise[:, None, None]
        return -np.log2(np.linalg.inv(information).diagonal(axis1=1, axis2=2).real)

    def values(self, gains, points):
        """The objective, and the least slack of any constraint."""
        rates, system = self.rates(gains, points), self.system
        power = np.exp(points[:, : self.user_count]).sum(axis=1)
        value = {
            "energy_efficiency": rates.sum(axis=1) / (power * system.budget / system.efficiency + system.fixed_power),
            "sum_rate": rates.sum(axis=1),
            "max_min_rate": rates.min(axis=1),
            "min_power": system.bandwidth / (power * system.budget),
        }[self.objective]
        required = self.minimums > 0
        slacks = np.column_stack(
            [-np.log(power), np.log(np.maximum(rates[:, required], 1e-300) / self.minimums[required])]
        )
        return value, slacks, rates

    def zoom(self, gains, points, steps):
        """The best of a grid, improved on ever smaller grids around it. Broken constraints are charged for."""
        for size in (0.6, 0.4, 0.25, 0.12, 0.06, 0):
            value, slacks, _ = self.values(gains, points)
            merits = np.log(np.maximum(value, 1e-300)) + 4 * np.minimum(slacks[:, 1:], 0).sum(axis=1)
            best = points[merits.argmax()]
            points = best + size * steps
            powers, angles = points[:, : self.user_count], points[:, self.user_count :]
            powers -= np.maximum(np.logaddexp.reduce(powers, axis=1, keepdims=True), 0)
            angles[:] = angles.clip(0, math.pi / 2)
        return merits.max(), gains, best

    def refine(self, gains, point):
        """SLSQP on the point and a level that the objective (each rate, for max-min) must stay above."""

        def slacks(variables):
            value, slack, rates = self.values(gains, variables[None, :-1])
            reached = rates[0] if self.objective == "max_min_rate" else value
            return np.concatenate([slack[0], np.log(np.maximum(reached, 1e-300)) - variables[-1]])

        level = math.log(max(self.values(gains, point[None])[0][0], 1e-300))
        bounds = [(-40, 0)] * self.user_count + [(0, math.pi / 2)] * (len(point) - self.user_count) + [(None, None)]
        found = minimize(
            lambda variables: -variables[-1],
            np.append(point, level),
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": slacks},
            options={"ftol": 1e-11, "maxiter": 60},
        ).x[:-1]
        value, slack, _ = self.values(gains, found[None])
        return value[0] if slack.min() > -1e-8 else 0


def best_value(scenario, refined=16):
    """The best objective in its own unit, or None when no placement meets the minimum rates."""
    oracle = Oracle(scenario)
    system = oracle.system
    scale = math.sqrt(system.budget / system.noise)
    options = [
        [
            scale * np.array([[system.gain(guide, x, user) for user in system.users] for x in placement])
            for placement in placements(system, index)
        ]
        for index, guide in enumerate(system.guides)
    ]
    totals = np.linspace(-14, 0, 15) if oracle.objective in ("energy_efficiency", "min_power") else [0]
    splits = [[0]] if oracle.user_count == 1 else -np.logaddexp(0, np.outer([-30, *range(-3, 4), 30], [1, -1]))
    angles = [np.linspace(0, math.pi / 2, 7)] * sum(fixed is None for fixed in oracle.fixed)
    grid = np.array(
        [[*np.add(split, total), *rest] for total, split, *rest in itertools.product(totals, splits, *angles)]
    )
    steps = np.array(list(itertools.product([-1, 0, 1], repeat=grid.shape[1])), dtype=float)
    steps[:, oracle.user_count :] *= 0.25
    # Which user gets the larger share of the power makes separate local optima, so each side has its own starts.
    sides = [grid] if oracle.user_count == 1 else [grid[grid[:, 0] >= grid[:, 1]], grid[grid[:, 0] < grid[:, 1]]]
    zoomed = [oracle.zoom(gains, side, steps) for gains in itertools.product(*options) for side in sides]
    ranked = sorted(zoomed, key=lambda entry: -entry[0])
    best = max(oracle.refine(gains, point) for _, gains, point in ranked[:refined])
    if best == 0:
        return None
    return system.bandwidth / best if oracle.objective == "min_power" else system.bandwidth * best
