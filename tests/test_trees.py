"""Shortening a tree keeps it a tree along the streets, and never lengthens it."""

import numpy as np
from scipy.spatial import Delaunay

from cwgeo.geo.network import Network
from cwgeo.sewers.trees import TreeGrower


def test_shortening_keeps_every_terminal_and_sometimes_saves():
    saved_m = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        xy = random.uniform(0, 1000, (150, 2))
        corners = Delaunay(xy).simplices
        network = Network.from_segments(xy[np.vstack([corners[:, :2], corners[:, 1:]])])
        grower, terminals = TreeGrower(network), random.integers(len(network.xy), size=25)
        grown = grower.grow(0, terminals)
        shorter = grower.shortened(grown)
        assert (shorter.nodes[shorter.terminals] == terminals).all()
        assert shorter.nodes[0] == 0 and len(set(shorter.nodes)) == len(shorter.nodes)
        assert (shorter.parent < np.arange(len(shorter.parent))).all()
        before, after = (
            network.graph[each.nodes[1:], each.nodes[each.parent[1:]]] for each in (grown, shorter)
        )
        assert (after > 0).all(), "every pipe follows a street"
        assert (grower.shortened(grown).nodes == shorter.nodes).all(), (
            "nothing is left over from the last call"
        )
        saved_m.append(before.sum() - after.sum())
    assert min(saved_m) > -1e-6 and max(saved_m) > 1
