"""How much work each effort buys. Work is counted from array sizes, in rough nanoseconds, never from a clock."""

import math
from typing import NamedTuple

from pinchopt.models.scenario import Effort
from pinchopt.problem import Problem


class Depth(NamedTuple):
    """How closely a descent looks."""

    breadth: int  # zones scanned for each antenna, besides its own
    steps: int  # of L-BFGS in each polish
    tolerance: float  # the relative gain at which it ends


class Recipe(NamedTuple):
    work: float  # for 12 PAs and 4 users
    replan_work: float  # the same, from a start that proves a good guide
    chains: int  # independent runs of restarts and kicks
    depth: Depth
    final_depth: Depth


RECIPES: dict[Effort, Recipe] = {
    "quick": Recipe(3e6, 1.5e6, 1, Depth(1, 10, 2e-3), Depth(2, 40, 1e-4)),
    "standard": Recipe(40e6, 3e6, 1, Depth(2, 12, 3e-4), Depth(4, 100, 1e-6)),
    "thorough": Recipe(800e6, 800e6, 4, Depth(4, 16, 1e-4), Depth(16, 200, 1e-8)),
}


def work_scale(problem: Problem) -> float:
    """Work grows with the PAs, and with the root of the users, most of whom are off. Minimum rates double it."""
    pa_count = sum(guide.pa_count for guide in problem.guides)
    constrained = problem.min_rates.any() or problem.objective == "max_min_rate"
    return max(pa_count / 12 * math.sqrt(len(problem.users) / 4), 1.0) * (2 if constrained else 1)
