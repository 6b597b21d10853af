"""Maps and pages for a plan folder."""

from os import PathLike
from pathlib import Path

from cwgeo_maps.figure.sheet import write_map
from cwgeo_maps.folder import read_plan_folder
from cwgeo_maps.frontier import draw_frontier

__all__ = ["draw", "draw_frontier"]


def draw(folder: str | PathLike[str]) -> None:
    """Add map.png to a plan folder that holds plan.gpkg and its problem."""
    write_map(read_plan_folder(Path(folder)), Path(folder) / "map.png")
