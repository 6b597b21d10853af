"""Sewers as stretches of street, each with all the flow that it carries to one wetland."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely


def sewer_stretches(sewers: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Routes overlap; drawn one by one, a trunk would look like its largest branch."""
    xy, route = shapely.get_coordinates(sewers.geometry.to_numpy(), return_index=True)
    xy = xy.round(2)
    within = (route[1:] == route[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    ends = ["x0", "y0", "x1", "y1"]
    steps = pd.DataFrame(np.hstack([xy[:-1], xy[1:]])[within], columns=ends).join(
        sewers[["site", "colour", "flow_m3d"]].iloc[route[1:][within]].reset_index(drop=True)
    )
    steps = steps.groupby(["site", "colour", *ends], as_index=False)["flow_m3d"].sum()
    lines = shapely.linestrings(steps[ends].to_numpy().reshape(-1, 2, 2))
    stretches = gpd.GeoDataFrame(steps.drop(columns=ends), geometry=lines, crs=sewers.crs)
    stretches = stretches.dissolve(["flow_m3d", "site"], as_index=False)
    return stretches.set_geometry(stretches.line_merge())
