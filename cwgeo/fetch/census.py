"""The US Census Bureau: TIGER/Line shapefiles, and the people of 2020."""

import zipfile
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from cwgeo.fetch.layer import PUBLIC_DOMAIN, Result, Source
from cwgeo.fetch.web import Unavailable, Web
from cwgeo.inputs.layers import WGS84

TIGER = Source("US Census Bureau, TIGER/Line Shapefiles 2020", PUBLIC_DOMAIN, "US Census Bureau")
CENTRES = Source("US Census Bureau, centres of population 2020", PUBLIC_DOMAIN, "US Census Bureau")
TIGER_URL = "https://www2.census.gov/geo/tiger/TIGER2020/{folder}/tl_2020_{code}_{kind}.zip"
CENTRES_URL = "https://www2.census.gov/geo/docs/reference/cenpop2020/blkgrp/CenPop2020_Mean_BG{state}.txt"
NEEDED_COLUMNS = {"county": ["GEOID", "NAME"], "tabblock20": ["GEOID20"], "place": ["CLASSFP"]}
KEPT_COLUMNS = ["GEOID", "GEOID20", "POP20", "HOUSING20", "NAME", "NAMELSAD", "CLASSFP", "FULLNAME", "MTFCC"]
CENTRE_ID = ["STATEFP", "COUNTYFP", "TRACTCE", "BLKGRPCE"]
SHAPEFILE_START = (9994).to_bytes(4, "big")


def tiger(web: Web, kind: str, code: str, where: str | None = None) -> Result:
    """A TIGER layer, such as `roads`, for the nation (`us`), a state or a county."""
    url = TIGER_URL.format(folder=kind.upper(), code=code, kind=kind)
    download = web.file(url, partial(_check_archive, columns=NEEDED_COLUMNS.get(kind, [])))
    frame = pyogrio.read_dataframe(_shapefile(download.path), where=where, on_invalid="ignore")
    return frame.filter([*KEPT_COLUMNS, "geometry"]).to_crs(WGS84), download


def blocks(web: Web, county: str) -> Result:
    """A county's blocks. Some editions of the file have no POP20."""
    return tiger(web, "tabblock20", county[:2], where=f"GEOID20 LIKE '{int(county):05}%'")


def centres(web: Web, county: str) -> Result:
    """A county's block groups, each as the point at which its people balance."""
    download = web.file(CENTRES_URL.format(state=county[:2]), _read_centres)
    frame = _read_centres(download.path)
    return frame[frame["GEOID20"].str.startswith(county)], download


def _read_centres(path: Path) -> gpd.GeoDataFrame:
    try:
        table = pd.read_csv(path, dtype=str, encoding="utf-8-sig", keep_default_na=False)
        columns = {"GEOID20": table[CENTRE_ID].agg("".join, axis=1), "POP20": table["POPULATION"].astype(int)}
        points = gpd.points_from_xy(table["LONGITUDE"].astype(float), table["LATITUDE"].astype(float))
    except (ValueError, KeyError, TypeError):
        raise Unavailable("it is not a whole table of centres of population", retry=True) from None
    return gpd.GeoDataFrame(columns, geometry=points, crs=WGS84)


def _shapefile(path: Path) -> str:
    """GDAL's name for the shapefile in an archive. Braces free the archive from its suffix."""
    with zipfile.ZipFile(path) as archive:
        name = next((name for name in archive.namelist() if name.lower().endswith(".shp")), None)
        if name is None:
            raise Unavailable("the archive holds no shapefile")
        with archive.open(name) as member:
            # GDAL goes by content, and other formats can point at the network.
            if member.read(4) != SHAPEFILE_START:
                raise Unavailable("the archive holds no shapefile")
    return f"/vsizip/{{{path.as_posix()}}}/{name}"


def _check_archive(path: Path, columns: Sequence[str]) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():
                raise zipfile.BadZipFile
        info = pyogrio.read_info(_shapefile(path))
    except (zipfile.BadZipFile, zlib.error, EOFError, DataSourceError, DataLayerError):
        raise Unavailable("it is not a whole zipped shapefile", retry=True) from None
    if absent := [name for name in columns if name not in info["fields"]]:
        raise Unavailable(f"the shapefile has no column {absent[0]}")
    if not info["crs"]:
        raise Unavailable("the shapefile has no CRS")
