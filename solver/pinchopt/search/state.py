"""The deployment that the search is working on, and the handles by which Python drives the kernels."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pinchopt.arrays import FloatArray
from pinchopt.problem import Placement, Plan, Problem
from pinchopt.search.buffers import allocate
from pinchopt.search.effort import Depth
from pinchopt.search.kernels.aiming import aim
from pinchopt.search.kernels.descent import FRESH, descend, fill_precoder
from pinchopt.search.kernels.records import INFEASIBLE
from pinchopt.search.site import along_x, build_goal, build_site

CALL_WORK = 25_000.0
"""What Python spends around one call of a kernel."""


class Snapshot(NamedTuple):
    merit: float
    antennas: bytes
    wishes: FloatArray

    @property
    def feasible(self) -> bool:
        return self.merit > INFEASIBLE / 2


class State:
    """Antennas are indexed waveguide after waveguide; where order matters, by ascending x within each."""

    def __init__(self, problem: Problem, placements: tuple[Placement, ...], may_go_on: Callable[[], bool]) -> None:
        self.problem, self.may_go_on = problem, may_go_on
        self.goal = build_goal(problem)
        self.site, self.strength = build_site(problem, placements)
        self.link, self.climber, self.tables, self.scanner = allocate(self.site)
        self.status = self.link.status[0]
        self.antennas = self.link.antennas
        self.amplitudes, self.serves = self.antennas["amplitude"], self.antennas["serves"]
        self.surpluses, self.powers = self.link.wishes
        firsts = self.site.guides["first_antenna"].tolist()
        self.spans = [range(first, first + guide.pa_count) for first, guide in zip(firsts, problem.guides, strict=True)]
        self._bytes = memoryview(self.antennas.view(np.uint8))
        self._python_work = 0.0
        for index, (guide, placement) in enumerate(zip(problem.guides, placements, strict=True)):
            antennas = self._antennas_of(index)
            antennas["x"], antennas["base_x"] = along_x(guide, placement.x), along_x(guide, placement.base)
            antennas["amplitude"], antennas["guide"] = np.sqrt(along_x(guide, placement.radiation)), index
            antennas["zone"] = guide.bases.searchsorted(antennas["base_x"]) // self.site.guides[index]["bases_per_zone"]
        self._radiation = [placement.radiation for placement in placements]

    @property
    def work(self) -> float:
        return float(self.status["work"]) + self._python_work

    @property
    def merit(self) -> float:
        return float(self.status["merit"])

    def charge(self, work: float) -> None:
        self._python_work += work + CALL_WORK

    def snapshot(self) -> Snapshot:
        return Snapshot(self.merit, bytes(self._bytes), self.link.wishes.copy())

    def restore(self, snapshot: Snapshot) -> None:
        self._bytes[:] = snapshot.antennas
        self.link.wishes[:] = snapshot.wishes

    def descend(self, order: Sequence[int], depth: Depth, bar: float = -math.inf, *, resume: bool = False) -> float:
        """Sweep the listed antennas until they settle, give up under `bar`, or a stop comes. Returns the merit.

        `resume` skips the first polish, when nothing has changed since the last descent.
        """
        indices = np.array(order if self.goal.moves_positions else (), dtype=np.int64)
        self.status["cursor"] = 0 if resume else FRESH
        arrays = (self.site, self.goal, self.link, self.climber, self.tables, self.scanner)
        self.charge(0)
        while not descend(*arrays, indices, *depth, bar):
            if not self.may_go_on():  # An empty sweep ends in a polish, which brings the power within the budget.
                indices, depth = indices[:0], depth._replace(steps=0)
        return self.merit

    def aim(self, guide: int, indices: Sequence[int], phases: Sequence[float], breadth: int) -> None:
        """Aim some antennas of a waveguide at the users that they `serve`."""
        chosen, turned = np.array(indices, dtype=np.int64), np.array(phases, dtype=np.float64)
        if self.goal.tunes_radiation:
            amplitudes = self.amplitudes[self.spans[guide].start : self.spans[guide].stop]
            self.amplitudes[chosen] = 1 / math.sqrt(len(amplitudes))
            amplitudes /= math.sqrt(amplitudes @ amplitudes)
        if not self.goal.moves_positions:
            return
        before = self._antennas_of(guide).copy() if self.site.ordered else None
        self.charge(aim(self.site, self.tables, self.antennas, chosen, turned, False, breadth))
        if before is None:
            return
        self._sort(guide)
        if not self._within_reach(guide):  # Passing others changed who is paired with which origin: go in file instead.
            self._antennas_of(guide)[:] = before
            for direction in (1, -1, 1):
                arguments = (chosen[::direction].copy(), turned[::direction].copy(), True, breadth)
                self.charge(aim(self.site, self.tables, self.antennas, *arguments))

    def plan(self) -> Plan:
        """The deployment as it stands after a descent, with its downlink precoder."""
        precoder = np.zeros(self.strength.shape, dtype=np.complex128)
        fill_precoder(self.link, precoder)
        placements = []
        for index, guide in enumerate(self.problem.guides):
            antennas = self._antennas_of(index)
            order = along_x(guide, antennas["x"].argsort(kind="stable"))
            radiation = self._radiation[index]
            if self.goal.tunes_radiation:
                radiation = antennas["amplitude"][order] ** 2
                radiation /= radiation.sum()
            placements.append(Placement(antennas["x"][order], antennas["base_x"][order], radiation))
        return Plan(tuple(placements), np.nan_to_num(precoder) * math.sqrt(self.problem.power.max_transmit))

    def _antennas_of(self, guide: int) -> FloatArray:
        return self.antennas[self.spans[guide].start : self.spans[guide].stop]

    def _sort(self, guide: int) -> None:
        antennas = self._antennas_of(guide)
        by_rank = antennas["amplitude"].copy()
        antennas[:] = antennas[antennas["x"].argsort(kind="stable")]
        if not self.goal.tunes_radiation:
            antennas["amplitude"] = by_rank

    def _within_reach(self, guide: int) -> bool:
        site, antennas, span = self.site, self._antennas_of(guide), self.spans[guide]
        if site.max_time == math.inf:
            return True
        bases, offsets = site.origins[span.start : span.stop].T
        times = np.abs(antennas["base_x"] - bases) * site.motor_pace
        times += np.abs(antennas["x"] - antennas["base_x"] - offsets) * site.piezo_pace
        return bool(times.max() <= site.max_time + site.slack * (site.motor_pace + site.piezo_pace))
