"""Polygons from an ArcGIS REST layer. Ids are asked for first, so that a short reply cannot pass unseen."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import shapely
from shapely.errors import ShapelyError

from cwgeo.fetch.layer import clipped
from cwgeo.fetch.web import Download, Fields, Unavailable, Web, read_json
from cwgeo.inputs.layers import WGS84
from cwgeo.notes import progress

BATCH = 100  # keeps the address under 2,000 characters


def polygons(
    web: Web, url: str, outline: shapely.Geometry, *, column: str, where: str = "1=1"
) -> tuple[gpd.GeoDataFrame, Download]:
    """The features inside the outline, with one of their columns."""
    question = {
        "where": where,
        "geometry": ",".join(f"{degrees:.6f}" for degrees in outline.bounds),
        "geometryType": "esriGeometryEnvelope",
        "inSR": "4326",
        "spatialRel": "esriSpatialRelIntersects",
    }
    # The layer is cached whole: ids change when the service is updated, so batches of two days do not mix.
    download = web.cached(url, question, partial(_download, web, url, question))
    features = read_json(download.path)["features"]
    frame = gpd.GeoDataFrame(
        {column: [_value(feature, column) for feature in features]}, geometry=_shapes(features), crs=WGS84
    )
    return clipped(frame, outline), download


def _download(web: Web, url: str, question: Fields, target: Path) -> None:
    web.save(url, target, _ids, query={**question, "returnIdsOnly": "true", "f": "json"})
    ids, size = _ids(target), BATCH
    features: list[Any] = []
    while batch := ids[len(features) : len(features) + size]:
        if len(features) % (10 * size) == 0:
            progress(f"Downloading polygons: {len(features):,} of {len(ids):,}")
        query = {"objectIds": ",".join(map(str, batch)), "outFields": "*", "outSR": "4326", "f": "geojson"}
        try:
            web.save(url, target, _check_features, query={"where": "1=1", **query, "returnGeometry": "true"})
            found = read_json(target)["features"]
        except Unavailable as error:
            if error.status != 500 or len(batch) == 1:  # 500 is also how a server refuses too many vertices
                raise
            found = []
        if len(found) == len(batch):
            features += found
        elif len(batch) > 1:
            size = min(len(found) or len(batch) // 2, len(batch) - 1)
        else:
            raise Unavailable(f"the service lists {len(ids):,} polygons and gave only {len(features):,}")
    target.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")


def _reply(path: Path, key: str) -> dict[str, Any]:
    reply = read_json(path)
    if isinstance(reply, dict) and isinstance(error := reply.get("error"), dict):  # sent with status 200
        code = error.get("code")
        raise Unavailable(f"it reported error {code}, {error.get('message')!r}", status=code, retry=True)
    if not isinstance(reply, dict) or key not in reply:
        raise Unavailable(f"the reply has no {key}")
    return reply


def _ids(path: Path) -> list[int]:
    reply = _reply(path, "objectIds")
    if reply.get("exceededTransferLimit"):
        raise Unavailable("the service cut its list of polygons short")
    try:
        return sorted({int(number) for number in reply["objectIds"] or []})  # null where there are none
    except (TypeError, ValueError):
        raise Unavailable("its ids are not numbers") from None


def _check_features(path: Path) -> None:
    try:
        _shapes(_reply(path, "features")["features"])
    except (AttributeError, KeyError, TypeError, ValueError, ShapelyError):
        raise Unavailable("the reply is not GeoJSON") from None


def _shapes(features: list[Any]) -> list[shapely.Geometry | None]:
    return [shapely.geometry.shape(each["geometry"]) if each["geometry"] else None for each in features]


def _value(feature: dict[str, Any], column: str) -> str:
    """A layer that joins tables puts the table's name before each column's."""
    values = (feature.get("properties") or {}).items()
    return next((str(value) for name, value in values if name.rpartition(".")[2] == column), "")
