"""A short tree along the streets that joins many points to one outlet."""

import heapq
import itertools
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


@allocating
def _reconnect(
    start: Ints,
    neighbour: Ints,
    length_m: Floats,
    height_m: Floats,
    top: int,
    uphill: float,
    down: Ints,
    feeds: Ints,
    distance_m: Floats,
    step: Ints,
) -> bool:
    """Take out the run from `top` to the next junction or terminal, and lay the shortest new one.

    `down` is each tree node's next node, and `feeds` counts the pipes and terminals that enter it.
    """
    run, present_m = [top], 0.0
    while len(run) == 1 or (feeds[run[-1]] == 1 and down[run[-1]] >= 0):
        node, other = run[-1], down[run[-1]]
        rise_m = height_m[other] - height_m[node]
        for edge in range(start[node], start[node + 1]):
            if neighbour[edge] == other:
                present_m += length_m[edge] + (uphill * rise_m if rise_m > 0 else 0.0)
        run.append(other)
    for node in run[1:-1]:
        down[node], feeds[node] = UNSEEN, 0
    feeds[run[-1]] -= 1

    end, touched, heap = UNSEEN, [top], [(0.0, top)]
    distance_m[top] = 0.0
    while len(heap) and end == UNSEEN:
        reached_m, node = heapq.heappop(heap)
        if node != top and down[node] != UNSEEN:
            root = node
            while root != top and down[root] >= 0:
                root = down[root]
            end = UNSEEN if root == top else node  # a pipe cannot drain into one that drains into it
            continue
        for edge in range(start[node], start[node + 1]):
            other = neighbour[edge]
            rise_m = height_m[other] - height_m[node]
            further_m = reached_m + length_m[edge] + (uphill * rise_m if rise_m > 0 else 0.0)
            if further_m < min(distance_m[other], present_m - 0.01):
                touched.append(other)
                distance_m[other], step[other] = further_m, node
                heapq.heappush(heap, (further_m, other))
    for node in touched:
        distance_m[node] = np.inf
    if end != UNSEEN:
        run = [end]
        while run[-1] != top:
            run.append(step[run[-1]])
        run.reverse()
    for place in range(len(run) - 1):
        down[run[place]] = run[place + 1]
        feeds[run[place + 1]] += 1
    return end != UNSEEN


class TreeGrower:
    """Grows trees on one network. Not for two threads at once."""

    def __init__(self, network: Network) -> None:
        graph, count = network.graph, len(network.xy)
        self._edges = graph.indptr.astype(np.int64), graph.indices.astype(np.int64), graph.data.copy()
        self._height_m = np.array(network.height_m, float)
        self._down, self._feeds = np.full(count, UNSEEN), np.zeros(count, np.int64)
        self._scratch = np.full(count, np.inf), np.zeros(count, np.int64), np.full(count, UNSEEN)

    def grow(self, outlet: int, terminals: Ints, *, uphill: float = 0.0, shared: bool = True) -> Tree:
        """The tree to `outlet`. A metre of climb counts as `uphill` metres of pipe."""
        start, neighbour, length_m = self._edges
        distance_m, step, place = self._scratch
        ends = np.array(terminals, np.int64)
        ground = start, neighbour, length_m, self._height_m
        return Tree(*_grow(*ground, int(outlet), ends, float(uphill), shared, distance_m, step, place))

    def shortened(self, tree: Tree, *, uphill: float = 0.0) -> Tree:
        """The tree with each run laid again wherever a branch that came later is nearer."""
        (start, neighbour, length_m), (distance_m, step, _) = self._edges, self._scratch
        down, feeds, joined = self._down, self._feeds, tree.terminals >= 0
        terminals = tree.nodes[tree.terminals[joined]]
        down[tree.nodes] = np.where(tree.parent < 0, -1, tree.nodes[tree.parent])
        feeds[tree.nodes] = np.bincount(tree.parent[1:], minlength=len(tree.nodes))
        feeds[terminals] += 2
        ground = start, neighbour, length_m, self._height_m
        for top in tree.nodes[:0:-1].tolist():
            if feeds[top] > 1:
                _reconnect(*ground, top, float(uphill), down, feeds, distance_m, step)

        place, parent = {int(tree.nodes[0]): 0}, [-1]
        for node in terminals.tolist():
            way = [node]
            while way[-1] not in place:
                way.append(int(down[way[-1]]))
            for below, above in itertools.pairwise(reversed(way)):
                place[above] = len(parent)
                parent.append(place[below])
        nodes, positions = np.array(list(place), np.int64), tree.terminals.copy()
        positions[joined] = [place[node] for node in terminals.tolist()]
        down[nodes], feeds[nodes] = UNSEEN, 0
        return Tree(nodes, np.array(parent, np.int64), positions)
