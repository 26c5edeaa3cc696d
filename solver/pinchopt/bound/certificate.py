"""Bounds from each user's interference-free best."""

from dataclasses import dataclass

import numpy as np

from pinchopt.arrays import FloatArray
from pinchopt.monitor import Monitor
from pinchopt.problem import Problem


@dataclass(frozen=True)
class Proof:
    """Why the minimum rates cannot be met."""

    users: tuple[int, ...]
    highest_rates: tuple[float, ...]  # in bit/s, for each of `users` if it were served alone
    joint: bool  # false when each of `users` fails even alone


def certify(problem: Problem, monitor: Monitor, incumbent: float) -> float:
    """A bound on the objective of every feasible deployment: lower for `min_power`, else upper."""
    rates = _highest_rates(problem)
    return {
        "energy_efficiency": float(rates.sum()) / problem.fixed_power,
        "sum_rate": float(rates.sum()),
        "max_min_rate": float(rates.min()),
        "min_power": 0.0,
    }[problem.objective]


def infeasibility(problem: Problem) -> Proof | None:
    """A proof that no deployment meets the minimum rates, if one is found."""
    rates = _highest_rates(problem)
    users = np.flatnonzero(rates < problem.min_rates * (1 - 1e-6))
    return Proof(tuple(users.tolist()), tuple(rates[users].tolist()), joint=False) if users.size else None


def warm_up() -> None:
    """Compile or load the kernels."""


def _highest_rates(problem: Problem) -> FloatArray:
    channel, (x, y, z) = problem.propagation, problem.users.T
    sinrs = np.zeros(len(x))
    for guide in problem.guides:
        squared = (x - x.clip(guide.x_min, guide.x_max)) ** 2 + (y - guide.y) ** 2 + (z - guide.z) ** 2
        gain = channel.reference_gain * squared ** (-channel.path_loss_exponent / 2)
        snr = problem.power.max_transmit * gain / channel.noise_power
        sinrs += guide.pa_count * channel.los_share * snr / (1 + (1 - channel.los_share) * snr)
    return np.asarray(channel.bandwidth / np.log(2) * np.log1p(sinrs) * (1 + 1e-8), dtype=np.float64)
