"""Compiled passes over a tree. A pipe has the position of its upper node; parents come first."""

import numpy as np

from cwgeo.arrays import Bools, Floats, Ints
from cwgeo.search.compiled import allocating

STEP_M = 0.05
GRAVITY, PRESSURE, STATION = 0, 1, 2  # how the flow leaves a node; a station takes all that arrives
PRESSURE_PER_M = 0.01  # dollars that tip the choice to gravity wherever it needs no more pumps
NEVER = 1e18


@allocating
def gathered(parent: Ints, inflow: Floats) -> Floats:
    """Each node's inflow plus all that comes from above it."""
    total = inflow.copy()
    for node in range(len(parent) - 1, 0, -1):
        total[parent[node]] += total[node]
    return total


@allocating
def climbed(parent: Ints, change: Floats, floor: Floats) -> Floats:
    """From the outlet up: the parent's value plus `change`, and at least `floor`."""
    value = floor.copy()
    for node in range(1, len(parent)):
        value[node] = max(value[parent[node]] + change[node], floor[node])
    return value


@allocating
def choose_modes(
    parent: Ints, top: Ints, depths: int, inlet: int, length_m: Floats, pump_all: Floats, pump_own: Floats
) -> tuple[Ints, bool]:
    """How the flow leaves each node for the least cost of pumps, and whether the outlet needs one.

    Levels are whole STEP_M above a line that falls at the least slope, so a gravity pipe must never rise. A
    node's invert lies from its `top` to `depths` below, and the outlet's at most `inlet` below. This is exact
    dynamic programming: `by_gravity[node, d]` is the least cost above a node whose invert is at most d deep.
    """
    count = len(parent)
    by_gravity, by_pressure, into_main = np.zeros((count, depths + 1)), np.zeros(count), pump_own.copy()
    for node in range(count - 1, 0, -1):
        below = parent[node]
        station = by_gravity[node, depths] + pump_all[node]
        by_pressure[node] = min(station, into_main[node]) + PRESSURE_PER_M * length_m[node]
        falling = NEVER
        for depth in range(depths + 1):
            allowed = top[node] - top[below] + depth
            falling = by_gravity[node, min(allowed, depths)] if allowed >= 0 else NEVER
            by_gravity[below, depth] += min(falling, by_pressure[node])
        into_main[below] += min(by_pressure[node], falling + pump_all[node])

    mode, deepest = np.zeros(count, np.int64), np.full(count, depths)
    lifted = by_gravity[0, depths] + pump_all[0] < by_gravity[0, inlet]
    deepest[0] = depths if lifted else inlet
    for node in range(1, count):
        below = parent[node]
        allowed = min(top[node] - top[below] + deepest[below], depths)
        falling = by_gravity[node, allowed] if allowed >= 0 else NEVER
        if falling + (pump_all[node] if mode[below] == PRESSURE else 0.0) <= by_pressure[node]:
            deepest[node] = allowed
        else:
            mode[node] = PRESSURE if into_main[node] < by_gravity[node, depths] + pump_all[node] else STATION
    return mode, lifted


@allocating
def inverts(parent: Ints, gravity: Bools, highest_m: Floats, fall_m: Floats) -> tuple[Floats, Floats]:
    """The level at which each pipe starts and ends, as shallow as its least `fall_m` allows."""
    start_m, end_m = highest_m.copy(), highest_m.copy()
    for node in range(len(parent) - 1, 0, -1):
        below = parent[node]
        end_m[node] = highest_m[below]
        if gravity[node]:
            end_m[node] = min(end_m[node], start_m[node] - fall_m[node])
            start_m[below] = min(start_m[below], end_m[node])
    return start_m, end_m


@allocating
def never_narrowing(parent: Ints, gravity: Bools, diameter_mm: Floats) -> Floats:
    """Diameters raised so that no gravity pipe is smaller than one that drains into it."""
    widest_mm = diameter_mm.copy()
    for node in range(len(parent) - 1, 0, -1):
        if gravity[node] and gravity[parent[node]]:
            widest_mm[parent[node]] = max(widest_mm[parent[node]], widest_mm[node])
    return widest_mm
