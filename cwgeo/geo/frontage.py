"""The streets that each source's own sewers would run along, where its homes are not known."""

import geopandas as gpd
import numpy as np
import shapely

from cwgeo.arrays import Floats, Ints
from cwgeo.geo.network import Network


def street_length_m(
    network: Network, feature_xy: Floats, source: Ints, area: shapely.Geometry, served: gpd.GeoDataFrame
) -> Floats:
    """For each source, the area's unserved streets that are nearer to its features than to any other's."""
    nodes = network.node_at(feature_xy)
    owner = np.full(len(network.xy) + 1, -1)
    owner[nodes] = source
    start = network.edges[:, 0]
    edge_owner = owner[network.nearest_of(np.unique(nodes))[2].clip(-1)[start]]
    unserved = (
        shapely.difference(area, shapely.union_all(served.geometry.to_numpy())) if len(served) else area
    )
    shapely.prepare(unserved)
    counted = (edge_owner >= 0) & shapely.contains_xy(unserved, *network.xy[start].T)
    return np.bincount(edge_owner[counted], network.length_m[counted], source.max() + 1).astype(float).round()
