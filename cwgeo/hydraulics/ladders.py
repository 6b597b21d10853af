"""Ladders: what it costs in pumps to hold a sewer at or above a level.

A ladder is rows of a level and its cost, both ascending, so its first rung is the deepest and the cheapest.
Levels are heights, not depths, so a climb still counts where the ground between is unknown.
"""

import numpy as np

from cwgeo.arrays import Floats
from cwgeo.compiled import inner

LEVEL, COST = 0, 1
SAME_M = 1e-9


@inner
def rung_at(ladder: Floats, rungs: int, level_m: float) -> int:
    """The cheapest rung that is no lower than the level; the highest if there is none."""
    rung = 0
    while rung < rungs - 1 and ladder[rung, LEVEL] < level_m - SAME_M:
        rung += 1
    return rung


@inner
def join(one: Floats, ones: int, other: Floats, others: int, both: Floats) -> int:
    """Write the ladder of two sewers that meet, and return its rungs. The deeper one sets the level."""
    i = j = rungs = 0
    while i < ones and j < others:
        level_m = min(one[i, LEVEL], other[j, LEVEL])
        both[rungs, LEVEL], both[rungs, COST] = level_m, one[i, COST] + other[j, COST]
        rungs += 1
        i, j = i + (one[i, LEVEL] == level_m), j + (other[j, LEVEL] == level_m)
    return rungs


@inner
def thin(ladder: Floats, rungs: int, most: int) -> int:
    """Drop the rungs that gain the least height until `most` are left. The first and the last stay."""
    while rungs > most:
        least, least_m = 1, np.inf
        for rung in range(1, rungs - 1):
            gain_m = ladder[rung, LEVEL] - ladder[rung - 1, LEVEL]
            if gain_m < least_m:
                least, least_m = rung, gain_m
        rungs -= 1
        for rung in range(least, rungs):
            ladder[rung, LEVEL], ladder[rung, COST] = ladder[rung + 1, LEVEL], ladder[rung + 1, COST]
    return rungs
