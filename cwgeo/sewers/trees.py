"""A short tree along the streets that joins many points to one outlet."""

import heapq
from dataclasses import dataclass

import numpy as np

from cwgeo.arrays import Floats, Ints
from cwgeo.geo.network import Network
from cwgeo.search.compiled import allocating

UNSEEN = -2


@dataclass(frozen=True, eq=False)
class Tree:
    """Nodes of a network, each after the one that it drains to. The first is the outlet."""

    nodes: Ints
    parent: Ints  # a position in `nodes`; -1 for the outlet
    terminals: Ints  # the position of each point that was to be joined; -1 if no street leads there


@allocating
def _grow(
    start: Ints,
    neighbour: Ints,
    length_m: Floats,
    height_m: Floats,
    outlet: int,
    terminals: Ints,
    uphill: float,
    shared: bool,
    distance_m: Floats,
    step: Ints,
    place: Ints,
) -> tuple[Ints, Ints, Ints]:
    """Join the nearest terminal to the tree again and again (Takahashi and Matsuyama), in one Dijkstra run.

    Unless `shared`, each terminal takes its own shortest way to the outlet. The last three arrays are
    scratch space, and are left as they were found.
    """
    waiting = 0
    for node in terminals:
        if place[node] == UNSEEN and node != outlet:
            place[node] = -1
            waiting += 1
    nodes, parent, touched, heap = [outlet], [-1], [outlet], [(0.0, outlet)]
    distance_m[outlet], place[outlet] = 0.0, 0
    while waiting and len(heap):
        reached_m, node = heapq.heappop(heap)
        if reached_m > distance_m[node]:
            continue
        if place[node] == -1:
            way = [node]
            while place[step[way[-1]]] < 0:
                way.append(step[way[-1]])
            while len(way):
                added = way.pop()
                waiting -= place[added] == -1
                place[added] = len(nodes)
                nodes.append(added)
                parent.append(place[step[added]])
                if shared:
                    distance_m[added] = 0.0
                    heapq.heappush(heap, (0.0, added))
        for edge in range(start[node], start[node + 1]):
            other = neighbour[edge]
            rise_m = height_m[node] - height_m[other]
            further_m = distance_m[node] + length_m[edge] + (uphill * rise_m if rise_m > 0 else 0.0)
            if further_m < distance_m[other] and place[other] < 0:
                touched.append(other)
                distance_m[other], step[other] = further_m, node
                heapq.heappush(heap, (further_m, other))
    found = np.empty(len(terminals), np.int64)
    for number in range(len(terminals)):
        found[number] = place[terminals[number]]
    for node in terminals:
        place[node] = UNSEEN
    for node in touched:
        distance_m[node], place[node] = np.inf, UNSEEN
    return np.array(nodes), np.array(parent), found


class TreeGrower:
    """Grows trees on one network. Not for two threads at once."""

    def __init__(self, network: Network) -> None:
        graph, count = network.graph, len(network.xy)
        self._edges = graph.indptr.astype(np.int64), graph.indices.astype(np.int64), graph.data.copy()
        self._height_m = np.array(network.height_m, float)
        self._scratch = np.full(count, np.inf), np.zeros(count, np.int64), np.full(count, UNSEEN)

    def grow(self, outlet: int, terminals: Ints, *, uphill: float = 0.0, shared: bool = True) -> Tree:
        """The tree to `outlet`. A metre of climb counts as `uphill` metres of pipe."""
        start, neighbour, length_m = self._edges
        distance_m, step, place = self._scratch
        ends = np.array(terminals, np.int64)
        ground = start, neighbour, length_m, self._height_m
        return Tree(*_grow(*ground, int(outlet), ends, float(uphill), shared, distance_m, step, place))
