"""The report's maps and charts, in US units."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from cwgeo.study.report import Report
from cwgeo_maps.figure.sheet import write_map
from cwgeo_maps.folder import PlanFolder


def plan_map(plan: PlanFolder) -> bytes:
    """The sheet of map.png."""
    in_us = replace(plan, study=plan.study.model_copy(update={"report": Report(units="us")}))
    with TemporaryDirectory() as folder:
        write_map(in_us, path := Path(folder) / "map.png")
        return path.read_bytes()


def funds_curve(plan: PlanFolder) -> bytes | None:
    """Homes served against dollars, if the folder has that plot."""
    path = plan.folder / "funds_curve.png"
    return path.read_bytes() if path.is_file() else None
