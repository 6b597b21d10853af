"""The National Wetlands Inventory."""

from pathlib import Path

import shapely

from cwgeo.fetch import arcgis
from cwgeo.fetch.layer import PUBLIC_DOMAIN, Fetched, Source, write_vector
from cwgeo.fetch.web import Unavailable, Web

SOURCE = Source(
    "US Fish and Wildlife Service, National Wetlands Inventory", PUBLIC_DOMAIN, "US Fish and Wildlife Service"
)
URL = "https://fwspublicservices.wim.usgs.gov/wetlandsmapservice/rest/services/Wetlands/MapServer/0/query"


def natural_wetlands(web: Web, outline: shapely.Geometry, path: Path) -> Fetched:
    """Wetlands and deep water of every type."""
    frame, download = arcgis.polygons(web, URL, outline, columns=["WETLAND_TYPE"], table="Wetlands")
    if frame.empty:
        raise Unavailable("the inventory has none here, which may mean that the region is unmapped")
    return Fetched(write_vector(frame, path), SOURCE, [download])
