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
    promise: float = 1.5  # it gives up when this many more sweeps like its last would not reach the bar


class Recipe(NamedTuple):
    work: float  # for 12 PAs and 4 users
    replan_share: float  # of that work, from a start that proves a good guide
    chains: int  # independent runs of restarts and kicks
    depth: Depth
    final_depth: Depth


RECIPES: dict[Effort, Recipe] = {
    "quick": Recipe(2e6, 0.5, 1, Depth(1, 16, 2e-3), Depth(2, 40, 2e-4)),
    "standard": Recipe(24e6, 0.075, 1, Depth(3, 24, 3e-4), Depth(4, 100, 1e-5)),
    "thorough": Recipe(0.8e9, 1.0, 4, Depth(4, 30, 1e-4), Depth(16, 200, 1e-8)),
}

RUGGED = 6
"""Fixed bases, few offsets or SINR targets make many more local optima of different worth, and get this much more."""


def work_scale(problem: Problem) -> float:
    """Work grows with the PAs, and with the root of the users, most of whom are off."""
    pa_count = sum(guide.pa_count for guide in problem.guides)
    has_targets = problem.min_rates.any() or problem.objective == "max_min_rate"
    rugged = has_targets or not (problem.motion.slides and problem.motion.tunes)
    return max(pa_count / 12 * math.sqrt(len(problem.users) / 4), 1.0) * (RUGGED if rugged else 1)


def replan_share(problem: Problem) -> float:
    """Under SAA a step by the users scrambles phases that nothing can tune back, so a start tells far less."""
    switched = not (problem.motion.slides or problem.motion.tunes)
    return min(RECIPES[problem.effort].replan_share * (4 if switched else 1), 1.0)
