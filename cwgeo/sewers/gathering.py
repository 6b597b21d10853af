"""Layouts with only a few sites, which a search by small steps would take long to reach."""

from collections.abc import Iterator

import numpy as np

from cwgeo.arrays import Floats
from cwgeo.problem import Problem

COUNTS = (1, 2, 3, 5, 8, 12, 18, 27)
LEAST_SHARE = 0.8  # of the flow; a layout that gathers less is not worth pricing


def gathered_flows(problem: Problem, link_cost: Floats, room_m3d: Floats, z: Floats) -> Iterator[Floats]:
    """Open one site after another, each the best next one, and yield the flows at some of the counts.

    A source goes whole to its cheapest open site with room, and keeps its flows in `z` where there is none.
    """
    links, flow_m3d = problem.links, problem.sources.flow_m3d
    usable = np.flatnonzero((room_m3d[links.site] >= flow_m3d[links.source]) & (flow_m3d[links.source] > 0))
    usable = usable[np.argsort(link_cost[usable], kind="stable")]
    source, site, cost = links.source[usable], links.site[usable], link_cost[usable]
    paid, is_open = np.full(len(flow_m3d), 2 * cost.max(initial=0) + 1), np.zeros(len(room_m3d), bool)
    for count in range(1, min(COUNTS[-1], len(np.unique(links.site[z > 0]))) + 1):
        gain = np.bincount(site, (paid[source] - cost).clip(0), len(room_m3d))
        if not gain.any():
            return
        is_open[gain.argmax()] = True
        np.minimum.at(paid, source[is_open[site]], cost[is_open[site]])
        if count in COUNTS and room_m3d[is_open].sum() >= LEAST_SHARE * flow_m3d.sum():
            gathered, left_m3d, placed = np.zeros(len(z)), room_m3d.copy(), np.zeros(len(flow_m3d), bool)
            for link in usable[is_open[site]].tolist():
                i, j = links.source[link], links.site[link]
                if not placed[i] and left_m3d[j] >= flow_m3d[i]:
                    gathered[link], placed[i] = flow_m3d[i], True
                    left_m3d[j] -= flow_m3d[i]
            if flow_m3d[placed].sum() >= LEAST_SHARE * flow_m3d.sum():
                yield np.where(placed[links.source], gathered, z)
