"""Worldwide land cover from ESA WorldCover."""

from pathlib import Path

import shapely

from cwgeo.fetch.layer import Fetched, Source
from cwgeo.fetch.tiles import corner, mosaic
from cwgeo.fetch.web import Web

SOURCE = Source(
    "ESA WorldCover 10 m 2021, v200",
    "CC BY 4.0",
    "© ESA WorldCover project 2021, with modified Copernicus Sentinel data (CC BY 4.0)",
)
UNUSABLE = {50: "built", 70: "ice", 80: "water", 90: "wetland", 95: "mangrove"}


def tile_url(west: int, south: int) -> str:
    """Tiles are 3° wide, and named by their south-west corner."""
    name = f"ESA_WorldCover_10m_2021_v200_{''.join(corner(west, south))}_Map.tif"
    return f"https://esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map/{name}"


def land_cover(web: Web, outline: shapely.Geometry, path: Path) -> Fetched:
    """Classes in cells of about 10 m."""
    return Fetched(path, SOURCE, mosaic(web, tile_url, outline, path, degrees=3, nodata=0))
