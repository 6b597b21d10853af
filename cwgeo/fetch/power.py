"""Monthly mean air temperatures, from NASA POWER."""

from functools import partial
from pathlib import Path

import pandas as pd
import shapely

from cwgeo.fetch.layer import Fetched, Source
from cwgeo.fetch.web import Unavailable, Web, read_json

SOURCE = Source("NASA Langley Research Center, POWER climatology", "Free use, with credit", "NASA POWER")
URL = "https://power.larc.nasa.gov/api/temporal/climatology/point"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
POSSIBLE_C = (-70, 60)  # -999 stands for unknown


def air_temperatures(web: Web, point: shapely.Point, path: Path) -> tuple[Fetched, list[float]]:
    """Twelve means in °C, from January. The table records their period, which the service moves."""
    place = {"longitude": f"{point.x:.3f}", "latitude": f"{point.y:.3f}"}
    query = {"parameters": "T2M", "community": "AG", **place, "format": "JSON"}
    download = web.cached(URL, query, partial(web.save, URL, check=_read, query=query))
    table = _read(download.path)
    table.to_csv(path, index=False)
    return Fetched(path, SOURCE, [download]), table["air_c"].tolist()


def _read(path: Path) -> pd.DataFrame:
    reply = read_json(path)
    if isinstance(reply, dict) and "properties" not in reply and reply.get("messages"):
        raise Unavailable(f"it reported {reply['messages']!r}")
    try:
        celsius = [float(reply["properties"]["parameter"]["T2M"][month]) for month in MONTHS]
        period = {end: reply.get("header", {}).get(end) for end in ("start", "end")}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise Unavailable("the reply has no twelve temperatures") from None
    if not all(POSSIBLE_C[0] < each < POSSIBLE_C[1] for each in celsius):
        raise Unavailable("it lacks a month's temperature here")
    return pd.DataFrame({"month": range(1, 13), "air_c": celsius, **period})
