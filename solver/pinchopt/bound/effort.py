"""How much optional work a certificate may do. A unit of work is roughly one multiplication and its bookkeeping."""

from pinchopt.models.scenario import Effort

TINY_GAP = 2e-5
"""A gap that is not worth closing further."""

_WORK: dict[Effort, tuple[tuple[float, float], ...]] = {
    "quick": ((0.0, 1e6),),
    "standard": ((0.0, 3e7), (0.08, 9e7), (0.12, 3e8)),
    "thorough": ((0.0, 6e8),),
}
"""The work allowed while the gap is at least this wide."""


def allowed_work(effort: Effort, larger: float, smaller: float) -> float:
    """The work allowed while a bound and an incumbent, in either order, are `larger` and `smaller`."""
    return max(work for gap, work in _WORK[effort] if gap == 0 or larger > smaller * (1 + gap))
