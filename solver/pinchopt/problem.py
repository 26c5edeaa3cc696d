"""A scenario as frozen arrays in SI units: all that a solver sees. `compiling.compile_problem` builds it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pinchopt.arrays import ComplexArray, FloatArray
from pinchopt.models.scenario import Effort, Objective, Scheme

POSITION_TOLERANCE = 1e-9
"""Metres by which a position may miss a rule through rounding."""

RATE_TOLERANCE = 1e-7
"""Share by which a rate may fall short of its minimum through rounding."""


@dataclass(frozen=True)
class Guide:
    """One waveguide. A PA stands at a base plus an offset; both grids ascend, and offsets are evenly spaced."""

    y: float
    z: float
    x_min: float
    x_max: float
    feed_x: float
    pa_count: int
    bases: FloatArray
    offsets: FloatArray

    @property
    def fed_from_left(self) -> bool:
        return self.feed_x <= self.x_min


@dataclass(frozen=True)
class Propagation:
    wavelength: float  # lambda
    reference_gain: float  # C0
    path_loss_exponent: float  # beta
    effective_index: float  # n_eff
    attenuation: float  # alpha, in Np/m
    los_share: float  # L = Kr / (Kr + 1)
    noise_power: float  # N0
    bandwidth: float  # B


@dataclass(frozen=True)
class PowerModel:
    max_transmit: float  # P_max
    amplifier_efficiency: float  # nu
    static: float  # P_static
    per_antenna: float  # P_PA, for the protocol


@dataclass(frozen=True)
class Motion:
    """What the protocol moves. A pace is in seconds per metre, and 0 for what is switched rather than moved."""

    motor_pace: float
    piezo_pace: float
    max_time: float  # infinite when there is no limit

    @property
    def slides(self) -> bool:
        return self.motor_pace > 0

    @property
    def tunes(self) -> bool:
        return self.piezo_pace > 0


@dataclass(frozen=True)
class Placement:
    """The PAs of one waveguide, from the feed outward. Each array has shape (N,)."""

    x: FloatArray
    base: FloatArray
    radiation: FloatArray  # xi

    @property
    def offset(self) -> FloatArray:
        return self.x - self.base


@dataclass(frozen=True)
class Plan:
    """A deployment as arrays."""

    placements: tuple[Placement, ...]
    precoder: ComplexArray  # W, shape (M, K), in sqrt(watt)


@dataclass(frozen=True)
class Problem:
    """M waveguides, K users, and the rules of the game."""

    users: FloatArray  # (K, 3)
    min_rates: FloatArray  # (K,), in bit/s
    guides: tuple[Guide, ...]
    propagation: Propagation
    power: PowerModel
    motion: Motion
    min_spacing: float
    objective: Objective
    scheme: Scheme
    coupling_ratio: float
    start: Plan | None
    moves_positions: bool
    tunes_radiation: bool  # false when the scheme or `solver.optimize` fixes the coefficients
    effort: Effort
    seed: int
    initial_penalty: float
    penalty_growth: float
    max_inner_iterations: int
    max_outer_iterations: int

    @property
    def fixed_power(self) -> float:
        """Watts drawn whatever is sent."""
        return self.power.static + self.power.per_antenna * sum(guide.pa_count for guide in self.guides)

    @cached_property
    def min_sinrs(self) -> FloatArray:
        """The SINR that each minimum rate needs, shape (K,). Capped far above any that can be reached."""
        nats = np.minimum(self.min_rates / self.propagation.bandwidth * np.log(2), 200.0)
        return np.asarray(np.expm1(nats), dtype=np.float64)


@dataclass(frozen=True)
class Solution:
    """What a solver returns: its best plan, how many iterations it ran, and any bound that it had proved."""

    plan: Plan
    iterations: int
    bound: float | None = None
