"""Bare-earth heights of the US from the 3D Elevation Program."""

from pathlib import Path

import shapely

from cwgeo.fetch.layer import PUBLIC_DOMAIN, Fetched, Source
from cwgeo.fetch.tiles import corner, mosaic
from cwgeo.fetch.web import Web

SOURCE = Source("US Geological Survey, 3DEP 1 arc-second DEM", PUBLIC_DOMAIN, "USGS 3DEP")


def tile_url(west: int, south: int) -> str:
    """Tiles are named by their north-west corner."""
    name = "".join(corner(west, south + 1)).lower()
    return (
        f"https://prd-tnm.s3.amazonaws.com/StagedProducts/Elevation/1/TIFF/current/{name}/USGS_1_{name}.tif"
    )


def dem(web: Web, outline: shapely.Geometry, path: Path) -> Fetched:
    """Heights in metres, in cells of about 30 m."""
    return Fetched(path, SOURCE, mosaic(web, tile_url, outline, path))
