"""Worldwide heights from the Copernicus DEM."""

from pathlib import Path

import shapely

from cwgeo.fetch.layer import Fetched, Source
from cwgeo.fetch.tiles import corner, mosaic
from cwgeo.fetch.web import Web
from cwgeo.notes import warn

SOURCE = Source(
    "Copernicus DEM GLO-30",
    "Copernicus DEM licence: free use, with credit",
    "Copernicus DEM © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018, "
    "provided under COPERNICUS by the European Union and ESA; all rights reserved",
)


def tile_url(west: int, south: int) -> str:
    """Tiles are named by their south-west corner."""
    name = "Copernicus_DSM_COG_10_{}_00_{}_00_DEM".format(*corner(west, south))
    return f"https://copernicus-dem-30m.s3.amazonaws.com/{name}/{name}.tif"


def dem(web: Web, outline: shapely.Geometry, path: Path) -> Fetched:
    """Heights in metres, in cells of about 30 m."""
    downloads = mosaic(web, tile_url, outline, path)
    warn(
        "Heights are from the Copernicus DEM, which includes trees and roofs, so slopes and lifts are rough."
    )
    return Fetched(path, SOURCE, downloads)
