"""Laterals: a home that is nearer to a neighbour than to the street joins that neighbour's pipe."""

import numpy as np
from scipy.spatial import KDTree

from cwgeo.arrays import Floats, Ints

NEIGHBOURS_TRIED = 8


def neighbours_to_join(xy: Floats, to_street_m: Floats) -> Ints:
    """For each home, the neighbour to join, or itself. That one is nearer the street, so no ring can form."""
    each = np.arange(len(xy))
    distance_m, other = KDTree(xy).query(xy, range(1, min(NEIGHBOURS_TRIED + 1, len(xy)) + 1))
    helps = (distance_m < to_street_m[:, None]) & (to_street_m[other] < to_street_m[:, None])
    return np.where(helps.any(axis=1), other[each, helps.argmax(axis=1)], each)


def followed(neighbour: Ints, flow_m3d: Floats) -> tuple[Ints, Floats]:
    """For each home, the one through which it reaches the street, and the flow in its own lateral."""
    last, carried_m3d = np.arange(len(neighbour)), flow_m3d.copy()
    while (moving := neighbour[last] != last).any():
        last = neighbour[last]
        np.add.at(carried_m3d, last[moving], flow_m3d[moving])
    return last, carried_m3d
