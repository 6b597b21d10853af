"""FEMA's flood zones."""

from pathlib import Path

import shapely

from cwgeo.fetch import arcgis
from cwgeo.fetch.layer import PUBLIC_DOMAIN, Fetched, Source, write_vector
from cwgeo.fetch.web import Unavailable, Web

SOURCE = Source("FEMA, National Flood Hazard Layer", PUBLIC_DOMAIN, "FEMA")
URL = "https://hazards.fema.gov/arcgis/rest/services/public/NFHL/MapServer/28/query"


def flood_zones(web: Web, outline: shapely.Geometry, path: Path) -> Fetched:
    """The special flood hazard areas: land with a 1% chance of a flood each year."""
    frame, download = arcgis.polygons(web, URL, outline, columns=["FLD_ZONE"], where="SFHA_TF = 'T'")
    if frame.empty:
        raise Unavailable(
            "FEMA has none here, which may mean that the region is unmapped, not that it is dry"
        )
    return Fetched(write_vector(frame, path), SOURCE, [download])
