"""The areas that public sewers serve, from EPA."""

from functools import partial
from pathlib import Path

import shapely

from cwgeo.fetch import arcgis
from cwgeo.fetch.layer import PUBLIC_DOMAIN, Result, Source
from cwgeo.fetch.web import Unavailable, Web

SOURCE = Source("US Environmental Protection Agency, national sewersheds", PUBLIC_DOMAIN, "US EPA")
URL = (
    "https://services.arcgis.com/cJ9YHowT8TU7DUyn/arcgis/rest/services/"
    "National_Sewershed_Web_Map_Internal_WFL1/FeatureServer"
)
COLUMNS = ["CWNS_ID", "FACILITY_NAME", "Method", "Pop_2020", "NPDES_ID"]


def sewered_areas(web: Web, outline: shapely.Geometry) -> Result:
    """The sewersheds inside an outline; a rural county may have none."""
    query = {"f": "json"}
    root = web.cached(URL, query, partial(web.save, URL, check=_polygon_layers, query=query))
    for number in _polygon_layers(root.path):
        frame, download = arcgis.polygons(web, f"{URL}/{number}/query", outline, columns=COLUMNS)
        if (frame["Method"] != "").all():  # or it is another layer of areas, such as the states
            return frame, download
    raise Unavailable("the service has no layer of sewersheds, which would have the column Method")


def _polygon_layers(path: Path) -> list[int]:
    """The layers' numbers change from one release to the next. Those named as sewersheds come first."""
    try:
        layers = sorted(
            arcgis.reply_with(path, "layers")["layers"],
            key=lambda layer: "sewershed" not in str(layer.get("name")).lower(),
        )
        return [int(layer["id"]) for layer in layers if layer.get("geometryType") == "esriGeometryPolygon"]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise Unavailable("the reply is not a list of layers") from None
