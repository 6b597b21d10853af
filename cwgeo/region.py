"""A Region: the geometry and settings behind a problem, so that no later step reopens the study's layers."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd

from cwgeo.study import Study

# The layers of region.gpkg, all in one metric CRS.
LAYERS = ("area", "sources", "features", "sites", "routes", "streets", "joins", "screened_land")


@dataclass(frozen=True, eq=False)
class Region:
    """What `prepare` knows beyond the tables. Routes, streets and joins carry heights, NaN where unknown."""

    study: Study
    area: gpd.GeoDataFrame
    sources: gpd.GeoDataFrame  # source, population, flow_m3d, features
    features: gpd.GeoDataFrame  # feature, source, population, flow_m3d, x, y
    sites: gpd.GeoDataFrame  # site, land_m2 (NaN for a point), slope_pct, inlet_x, inlet_y
    routes: gpd.GeoDataFrame  # source, site
    streets: gpd.GeoDataFrame
    joins: gpd.GeoDataFrame  # the straight ways from features and inlets to the streets
    screened_land: gpd.GeoDataFrame  # reason
    facts: dict[str, Any] = field(default_factory=dict)  # screens, terrain, influent and notes
    relief_geotiff: bytes | None = None
