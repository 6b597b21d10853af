"""Buildings from the Army Corps' National Structure Inventory: modelled points, in one reply a county."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cwgeo.fetch import geojson
from cwgeo.fetch.layer import Result, Source
from cwgeo.fetch.web import Web, read_json

SOURCE = Source(
    "US Army Corps of Engineers, National Structure Inventory", "Free use of its public fields", "USACE"
)
URL = "https://nsi.sec.usace.army.mil/nsiapi/structures"
M2_PER_SQFT = 0.09290304


def buildings(web: Web, county: str) -> Result:
    """Residential buildings, with `building`, `area_m2` and a `use` of house or flats."""
    query = {"fips": county, "fmt": "fc"}
    download = web.cached(URL, query, partial(web.save, URL, check=_features, query=query))
    frame = geojson.frame_of(read_json(download.path)["features"], ["fd_id", "st_damcat", "occtype", "sqft"])
    frame = frame[(frame["st_damcat"] == "RES") & ~frame["occtype"].str.startswith("RES4")]  # hotels
    homes = frame[["geometry"]].assign(
        building=frame["fd_id"],
        use=np.where(frame["occtype"].str.match("RES[356]"), "flats", "house"),
        area_m2=pd.to_numeric(frame["sqft"], errors="coerce") * M2_PER_SQFT,
    )
    return homes, download


def _features(path: Path) -> list[Any]:
    return geojson.checked(read_json(path))
