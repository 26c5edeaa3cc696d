"""Aim antennas at users: the starts and kicks from which descents set out."""

import math

from numpy import float32 as f32

from pinchopt.arrays import FloatArray, IntArray
from pinchopt.jit import lean_kernel, routine, vector_routine
from pinchopt.search.kernels.openings import (
    best_open_lane,
    mark_open,
    rule_out_zones,
    share_of_a_look,
    stand_at,
    take_best_zone,
)
from pinchopt.search.kernels.records import Record, Records, Site, Tables
from pinchopt.search.kernels.tables import lane_count, tabulate, zone_slot


@lean_kernel
def aim(
    site: Site, tables: Tables, antennas: Records, indices: IntArray, phases: FloatArray, confined: bool, breadth: int
) -> float:
    """Move each listed antenna to where it adds most to the user it `serves`, at its phase. Returns the work done.

    An antenna with no open position stays. One that is not `confined` may pass its neighbours.
    """
    work = 0.0
    for position in range(len(indices)):
        work += _aim_antenna(site, tables, antennas, indices[position], phases[position], confined, breadth)
    return work


@routine
def _aim_antenna(
    site: Site, tables: Tables, antennas: Records, index: int, phase: float, confined: bool, breadth: int
) -> float:
    antenna: Record = antennas[index]
    guide, user = site.guides[antenna.guide], antenna.serves
    for zone in range(guide.zone_count):
        tables.priority[zone] = site.envelope[antenna.guide, user, zone]
    rule_out_zones(site, tables, antennas, index, confined)
    best, best_x, best_base_x = -math.inf, antenna.x, antenna.base_x
    lanes, looked, work = lane_count(guide), 0.0, 200.0
    while looked < breadth:
        zone = take_best_zone(tables, guide.zone_count)
        if zone < 0 or site.envelope[antenna.guide, user, zone] < best:
            break
        slot = zone_slot(site, tables, antenna.guide, zone)
        share_open = mark_open(site, tables, antennas, index, confined, slot, lanes)
        looked += share_of_a_look(share_open)
        work += 100 + 1.5 * lanes + guide.zone_count / 2 + 4 * guide.antenna_count
        if share_open > 0:
            if not tables.has_user[slot, user]:
                tabulate(site, tables, slot, antenna.guide, user, lanes)
                work += 2 * lanes
            _project(tables, slot, user, phase, lanes)
            lane = best_open_lane(tables, 0, lanes)
            if lane >= 0 and tables.scores[lane] > best:
                best, best_x, best_base_x = (
                    tables.scores[lane],
                    tables.places[slot, 0, lane],
                    tables.places[slot, 1, lane],
                )
    stand_at(site, antenna, best_x, best_base_x)
    return work


@vector_routine
def _project(tables: Tables, slot: int, user: int, phase: float, lanes: int) -> None:
    """Score each position by Re(phi e^(-j phase))."""
    cosine, sine, gains = f32(math.cos(phase)), f32(math.sin(phase)), tables.gains[slot, user]
    for lane in range(lanes):
        tables.scores[lane] = cosine * gains[0, lane] + sine * gains[1, lane]
