"""`cwgeo export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import cwgeo_maps
from cwgeo_cli import options
from cwgeo_cli.console import show_text


def export(
    plan: options.PlanFolder,
    to: Annotated[
        str, Option(metavar="FORMAT", help="`per`: a Word draft of USDA's Preliminary Engineering Report.")
    ],
    out: Annotated[
        Path, Option("--out", "-o", help="The file to write. Only an unedited export is replaced.")
    ],
    compare: Annotated[
        Path | None, Option(metavar="DIR", help="A folder from `cwgeo compare`, for the alternatives.")
    ] = None,
) -> None:
    """Write a finished plan as one file for another program."""
    show_text(f"Wrote {cwgeo_maps.export(plan, to, out, compare=compare)}")
