"""A named place's outline, from OpenStreetMap's geocoder."""

from functools import partial
from pathlib import Path

import shapely
from shapely.errors import ShapelyError

from cwgeo.errors import InputError
from cwgeo.fetch.web import Download, Unavailable, Web, read_json
from cwgeo.notes import warn

URL = "https://nominatim.openstreetmap.org/search"


def find_place(web: Web, place: str) -> tuple[str, shapely.Geometry, Download]:
    """The full name and outline of the best match that has a boundary, or else the best match's box."""
    query = {"q": place, "format": "json", "polygon_geojson": "1", "limit": "10"}
    download = web.cached(URL, query, partial(web.save, URL, check=partial(_best, place), query=query))
    name, outline, bounded = _best(place, download.path)
    if not bounded:
        warn(f"OpenStreetMap has no boundary for {name}, so the study covers a box around it.")
    return name, outline, download


def _best(place: str, path: Path) -> tuple[str, shapely.Geometry, bool]:
    matches = read_json(path)
    if matches == []:
        raise InputError(
            f"OpenStreetMap knows no place {place!r}. Add its region and country, or use --bbox."
        )
    try:
        for match in matches:
            if match.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
                return str(match["display_name"]), shapely.geometry.shape(match["geojson"]).buffer(0), True
        south, north, west, east = map(float, matches[0]["boundingbox"])
        return str(matches[0]["display_name"]), shapely.box(west, south, east, north), False
    except (AttributeError, KeyError, TypeError, ValueError, ShapelyError):
        raise Unavailable("the reply is not a list of places") from None
