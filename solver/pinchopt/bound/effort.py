"""How much optional work a certificate may do. A unit of work is a few arithmetic operations."""

from pinchopt.models.scenario import Effort
from pinchopt.problem import Problem

TINY_GAP = 2e-5
"""A gap that is not worth closing further."""

MAX_BRANCHED_USERS: dict[Effort, int] = {"quick": 3, "standard": 5, "thorough": 6}
"""With more users there are too many boxes of powers for this effort's work to gain anything."""

_WORK: dict[Effort, dict[float, float]] = {
    "quick": {0.0: 1e6},
    "standard": {0.0: 1.6e7, 0.045: 4e7, 0.08: 7e7, 0.13: 4e8},
    "thorough": {0.0: 3e8, 0.08: 6e8},
}
"""The work allowed while a gap at least this wide can still be closed."""


def allowed_work(problem: Problem, gap: float = 0.0) -> float:
    if problem.motion.slides and problem.motion.tunes and problem.effort != "thorough":
        gap = 0.0  # Under STT the search itself is brief, and a wide gap must not double its time.
    return max(work for least_gap, work in _WORK[problem.effort].items() if gap >= least_gap)
