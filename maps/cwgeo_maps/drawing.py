"""All of a plan's maps and pages."""

from os import PathLike
from pathlib import Path

from cwgeo_maps.figure.funds import write_funds_curve
from cwgeo_maps.figure.sheet import write_map
from cwgeo_maps.folder import read_plan_folder
from cwgeo_maps.funds_curve import read_curve
from cwgeo_maps.qgis.project import write_project
from cwgeo_maps.qgis.styles import write_styles
from cwgeo_maps.report.page import write_report


def draw(folder: str | PathLike[str]) -> None:
    """Add the maps and pages to a plan folder that holds plan.gpkg and its problem, and style the layers."""
    folder = Path(folder)
    plan = read_plan_folder(folder)
    write_map(plan, folder / "map.png")
    if plan.summary.get("phases") and (curve := read_curve(folder)) is not None:
        write_funds_curve(curve, plan.summary, folder / "funds_curve.png")
    write_report(plan, folder / "report.html")
    write_styles(plan.layers, folder / "plan.gpkg")
    write_project(plan, folder / "plan.qgz")
