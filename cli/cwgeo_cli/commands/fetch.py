"""`cwgeo fetch`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import cwgeo
from cwgeo_cli import options
from cwgeo_cli.console import show_table


def fetch(
    out: options.Out,
    county: Annotated[str | None, Option(help='A US county, such as 01097 or "Mobile, AL".')] = None,
    bbox: Annotated[str | None, Option(metavar="W,S,E,N", help="A box anywhere, in degrees.")] = None,
    place: Annotated[str | None, Option(help='A place anywhere, such as "Uniontown, Alabama".')] = None,
    streets: Annotated[
        Literal["osm", "tiger"] | None, Option(help="Whose streets (tiger for a county, otherwise osm).")
    ] = None,
    mirror: Annotated[
        str | None, Option(metavar="URL", help="Send every request to URL/HOST/PATH, and nowhere else.")
    ] = None,
    cache: Annotated[
        Path | None, Option(help="The folder of downloads (CWGEO_CACHE, or else your user's cache).")
    ] = None,
    refresh: Annotated[bool, Option("--refresh", help="Download again what the cache has.")] = False,
    timeout_s: Annotated[float, Option("--timeout", help="Seconds to wait for a silent server.")] = 30,
    retries: Annotated[int, Option(help="How often to repeat a failed request.")] = 3,
) -> None:
    """Download the public layers of a county, a box or a place, and write its study."""
    study = cwgeo.fetch_study(**locals())
    show_table([("Region", study.name), *study.layers.items(), ("Study", str(study.path))])
