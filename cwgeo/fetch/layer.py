"""What a service gives: a file in the study's folder, and where it came from."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import shapely

from cwgeo.fetch.web import Download
from cwgeo.inputs.layers import WGS84, valid

PUBLIC_DOMAIN = "Public domain (a work of the US government)"

Result = tuple[gpd.GeoDataFrame, Download]


@dataclass(frozen=True)
class Source:
    """A data set, its terms, and the words that credit it on a map."""

    title: str
    licence: str
    credit: str


@dataclass(frozen=True)
class Fetched:
    """A clipped layer, and the downloads that it was made from."""

    path: Path
    source: Source
    downloads: Sequence[Download]


def clipped(frame: gpd.GeoDataFrame, outline: shapely.Geometry) -> gpd.GeoDataFrame:
    """The parts of the features inside an outline in degrees, in their first order."""
    frame = frame.to_crs(WGS84)
    frame = frame.set_geometry(valid(frame.geometry.to_numpy()), crs=WGS84)
    return frame.clip(outline, keep_geom_type=True, sort=True) if len(frame) else frame


def write_vector(frame: gpd.GeoDataFrame, path: Path) -> Path:
    """Write a GeoPackage of one layer, in a version that older QGIS reads."""
    content = io.BytesIO()  # pyogrio would cut a path at "!"
    frame.to_crs(WGS84).to_file(content, driver="GPKG", layer=path.stem, index=False, VERSION="1.2")
    path.write_bytes(content.getbuffer())
    return path
