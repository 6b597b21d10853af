"""Features as the services send them."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely
from shapely.errors import ShapelyError

from cwgeo.fetch.web import Unavailable
from cwgeo.inputs.layers import WGS84


def checked(reply: Any) -> list[Any]:
    """A reply's features, once they have been found readable."""
    if isinstance(reply, dict) and "features" not in reply and (words := reply.get("message")):
        raise Unavailable(f"it reported {words!r}", retry=True)
    try:
        frame_of(reply["features"], [])
        return list(reply["features"])
    except (AttributeError, KeyError, TypeError, ValueError, ShapelyError):
        raise Unavailable("the reply is not GeoJSON") from None


def write(features: Iterable[Any], target: Path) -> None:
    """Write features as one collection."""
    target.write_text(json.dumps({"type": "FeatureCollection", "features": list(features)}), encoding="utf-8")


def frame_of(features: Sequence[Any], columns: Sequence[str]) -> gpd.GeoDataFrame:
    """The features with some of their columns, as text; empty where absent, null or blank.

    A table's name before a column's is ignored.
    """
    rows = [
        {name.rpartition(".")[2]: value for name, value in (each.get("properties") or {}).items()}
        for each in features
    ]
    text = {
        name: ["" if row.get(name) is None else str(row[name]).strip() for row in rows] for name in columns
    }
    shapes = [shapely.geometry.shape(each["geometry"]) if each["geometry"] else None for each in features]
    return gpd.GeoDataFrame(text, geometry=shapes, crs=WGS84).astype(dict.fromkeys(columns, str))
