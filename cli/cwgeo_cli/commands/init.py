"""`cwgeo init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import cwgeo
from cwgeo_cli.console import show_table, show_text


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of layers, which gets study.toml.")],
    sources: Annotated[Path | None, Option(help="The layer of homes or census areas.")] = None,
    streets: Annotated[Path | None, Option(help="The layer of streets.")] = None,
    dem: Annotated[list[Path] | None, Option(help="The elevation raster. Repeat for each tile.")] = None,
) -> None:
    """Look at your layers and write a commented study.toml, with its guesses marked."""
    draft = cwgeo.init(folder, sources=sources, streets=streets, dem=dem or ())
    show_table([*draft.layers, *(("Fill in", gap) for gap in draft.to_fill_in)])
    show_text(f'\nRead the lines marked GUESS, then: cwgeo run "{draft.path}" --out plan')
