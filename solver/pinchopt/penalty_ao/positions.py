"""The subproblem in X: the four steps b, u, c and z, and what they carry from one iteration to the next."""

from collections.abc import Callable, Sequence

import numpy as np

from pinchopt.penalty_ao.grid_search import GridSearch, amplitudes_at, phases_at
from pinchopt.penalty_ao.relaxation import PositionObjective
from pinchopt.problem import Placement, Problem


class PositionBlock:
    """Holds c, u and z, each of shape (PAs, K). They begin at the values of the first placement."""

    def __init__(self, problem: Problem, placements: Sequence[Placement], stopping: Callable[[], bool]) -> None:
        self._problem = problem
        self._search = GridSearch(problem, stopping)
        self._splits = np.cumsum([guide.pa_count for guide in problem.guides])[:-1]
        self._anchor(placements)
        self._wished_phases = self._phases  # c

    def update(
        self, objective: PositionObjective, placements: Sequence[Placement], penalty: float
    ) -> tuple[Placement, ...]:
        """Lines 9 to 11 of Algorithm 2: b, then bases and u, then c, then offsets and z."""
        self._search.check_for_stop()
        wished_amplitudes = objective.update_amplitudes(self._wished_phases, self._amplitudes, penalty)
        self._search.check_for_stop()
        wished_phases = objective.update_phases(wished_amplitudes, self._phases, penalty)
        wishes = zip(np.split(wished_amplitudes, self._splits), np.split(wished_phases, self._splits), strict=True)
        moved, carried = [], []
        # The c update does not read u, so each waveguide's two searches can follow one another.
        for index, (amplitudes, phases) in enumerate(wishes):
            placement = self._search.fine(index, self._search.coarse(index, placements[index], amplitudes), phases)
            # PAs may pass each other. A fixed radiation pattern stays with the rank from the feed, not with the PA.
            order = np.argsort(np.abs(placement.x - self._problem.guides[index].feed_x), kind="stable")
            radiation = placement.radiation[order] if self._problem.tunes_radiation else placement.radiation
            moved.append(Placement(placement.x[order], placement.base[order], radiation))
            carried.append(phases[order])
        self._anchor(moved)
        self._wished_phases = np.concatenate(carried)
        return tuple(moved)

    def _anchor(self, placements: Sequence[Placement]) -> None:
        """Set u from the bases and z from the true positions."""
        pairs = list(zip(self._problem.guides, placements, strict=True))
        self._amplitudes = np.concatenate([amplitudes_at(self._problem, guide, each.base) for guide, each in pairs])
        self._phases = np.concatenate([phases_at(self._problem, guide, each.x) for guide, each in pairs])
