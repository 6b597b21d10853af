"""Reading and writing the GeoPackages of problem and plan folders."""

import errno
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from cwgeo.errors import InputError

# Declared, so that a layer has one type whatever it holds, even when it is empty.
GEOMETRY_TYPES = {
    "Point": ("sources", "findings", "plants", "pumps", "nodes", "connections", "outlets", "crossings"),
    "LineString": ("routes", "streets", "joins", "sewers", "pipes", "easements"),
    "Polygon": ("cells",),
    "MultiPolygon": (
        "area",
        "boundary",
        "sites",
        "candidate_sites",
        "wetlands",
        "service_areas",
        "screened_land",
        "served",
        "barriers",
    ),
}


def write_geopackage(layers: Mapping[str, gpd.GeoDataFrame], path: Path) -> None:
    """Write a new file as version 1.2, the newest at which QGIS 3.22 does not warn."""
    declared = {name: kind for kind, names in GEOMETRY_TYPES.items() for name in names}
    try:
        for name, frame in layers.items():
            kind = declared.get(name)
            if kind and shapely.has_z(frame.geometry.values).any():
                kind += " Z"
            multi = kind is None or kind.startswith("Multi")
            multi &= bool(frame.geom_type.str.startswith("Multi").any()) or kind is not None
            options = {
                "geometry_type": kind,
                "promote_to_multi": multi,
                "dataset_options": {"VERSION": "1.2"},
            }
            pyogrio.write_dataframe(frame, path, layer=name, driver="GPKG", **options)
        with closing(sqlite3.connect(path)) as database:  # GDAL can stay silent when the disk fills
            for name, frame in layers.items():
                if database.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] != len(frame):
                    raise OSError(errno.EIO, f"layer {name} of {path.name} was cut short")
    except (DataSourceError, DataLayerError, sqlite3.Error) as error:
        raise OSError(errno.EIO, f"{path.name}: {error}") from error


def read_geopackage(path: Path) -> dict[str, gpd.GeoDataFrame]:
    """Every layer with geometry, by name."""
    try:
        return {
            name: pyogrio.read_dataframe(path, layer=name) for name, kind in pyogrio.list_layers(path) if kind
        }
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{path} cannot be read: {error} Write its folder again.") from None
