"""Branch and bound over the uplink powers, for energy efficiency and the sum rate."""

import numpy as np

from pinchopt.bound.cells import Cells, split
from pinchopt.bound.effort import TINY_GAP, allowed_work
from pinchopt.bound.point import Tables
from pinchopt.bound.relaxation import Cost, Relaxation
from pinchopt.bound.service import scratch_for
from pinchopt.bound.sites import WORK_PER_ENTRY, tabulate
from pinchopt.monitor import Monitor

MAX_USERS = 8
"""With more users there are too many boxes for branching to gain anything."""

MAX_CELLS = 100_000
WORK_PER_ROUND = 30_000

SETTLED = 0.01
"""Splitting ends when the size of the highest box accounts for less than this share of the gap."""


def branch(relaxation: Relaxation, cost: Cost, ceiling: float, incumbent: float, monitor: Monitor) -> float:
    """Lower a proven ceiling on the sum rate over `cost`, with the minimum rates waived, by splitting its boxes.

    The boxes always cover all powers, and the answer is the highest of their ceilings. So the incumbent decides
    only where work is spent and when it ends.
    """
    problem = relaxation.problem
    user_count, floor = len(problem.users), incumbent * (1 + TINY_GAP)
    if user_count > MAX_USERS or ceiling <= floor or monitor.stopping():
        return ceiling
    sites = tabulate(relaxation, allowed_work(problem.effort, ceiling, incumbent) / 2)
    if sites is None:
        return ceiling
    tables = Tables(relaxation.guides, relaxation.antennas, sites, scratch_for(sites), np.empty((5, user_count)))
    work, rows = tables.scratch.work, np.empty((5, user_count))
    work += WORK_PER_ENTRY * sites.signal.size
    cells, count = _first_cell(user_count, len(problem.guides), ceiling), 1
    while ceiling > floor and work[0] < allowed_work(problem.effort, ceiling, incumbent) and not monitor.stopping():
        ceilings, batch = cells.ceilings[:count], min(count, max(8, count // 32))
        chosen = np.sort(np.argpartition(ceilings, -batch)[-batch:])
        chosen = chosen[ceilings[chosen] >= (floor + ceiling) / 2]
        if count + len(chosen) > MAX_CELLS or cells.slack[ceilings.argmax()] < SETTLED * (ceiling - floor):
            break
        split(tables, cost, cells, chosen, count, floor, rows)
        count += len(chosen)
        ceiling = float(cells.ceilings[:count].max())
        work += WORK_PER_ROUND
    return ceiling


def _first_cell(user_count: int, guide_count: int, ceiling: float) -> Cells:
    """Room for every box, with the first holding all powers. Rows take memory only once they are written."""
    cells = Cells(
        low=np.empty((MAX_CELLS, user_count)),
        high=np.empty((MAX_CELLS, user_count)),
        guesses=np.empty((MAX_CELLS, user_count + guide_count + 1)),
        ceilings=np.empty(MAX_CELLS),
        slack=np.empty(MAX_CELLS),
        widest=np.empty(MAX_CELLS, dtype=np.int64),
    )
    for column, value in zip(cells, (0, 1, 0.5, ceiling, np.inf, 0), strict=True):
        column[0] = value
    return cells
