"""The job `solve`: a problem folder to a plan folder."""

import shutil
import time
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypedDict, Unpack

from cwgeo.export.layers import require_geometry
from cwgeo.notes import collect_notes, progress
from cwgeo.store.problem_folder import read_problem
from cwgeo.store.region_files import read_region
from cwgeo.study import overridden
from cwgeo.study.models import Formulation, Model
from cwgeo.study.settings import Settings
from cwgeo.workflows.link_plans import optimised
from cwgeo.workflows.planning import SHARE_FOR_LAYING, lay_pipes
from cwgeo.workflows.prepare import PROBLEM_FILES
from cwgeo.workflows.results import MAP_FILES, Draw, Result, plan_folder, write_result


class Question(TypedDict, total=False):
    """The keys of a study's [plan] table, as keywords. None leaves one as it is."""

    model: Model | None
    budget: float | str | None
    target: float | None
    time_limit_s: float | None
    gap: float | None
    seed: int | None
    threads: int | None
    formulation: Formulation | None


def solve(
    problem: str | PathLike[str],
    out: str | PathLike[str],
    *,
    solver: str = "highs",
    write_model: str | PathLike[str] | None = None,
    draw: Draw | None = None,
    **question: Unpack[Question],
) -> Result:
    """Solve a problem folder exactly as it is given, by default for `cost`, and write the plan folder.

    Where the problem has geometry, `draw` (such as `cwgeo_maps.draw`) adds the maps and the report.
    """
    started, folder = time.monotonic(), Path(problem)
    settings = overridden(Settings(), "option", **question)
    progress("Reading the problem")
    tables, region = read_problem(folder), read_region(folder)
    if region is not None:
        require_geometry(tables, region)
    with plan_folder(Path(out), settings, problem_files(folder), MAP_FILES if region else ()) as staged:
        model_file = Path(write_model) if write_model else None
        link_s = settings.time_limit_s * (1 - SHARE_FOR_LAYING * (region is not None))
        for_links = settings.model_copy(update={"time_limit_s": link_s})
        plan = optimised(
            tables, for_links, solver=solver, model_file=model_file, spent_s=time.monotonic() - started
        )
        if region is not None:
            copy_problem(folder, staged / "problem")
        with collect_notes() as notes:
            scheme = lay_pipes(plan, region, settings) if region else None
        result = write_result(replace(plan, notes=(*plan.notes, *notes)), scheme, staged, draw)
        if region is not None and folder.resolve() == Path(out, "problem").resolve():
            shutil.rmtree(staged / "problem")  # it is in place, and an input
    return result


def problem_files(folder: Path) -> list[Path]:
    """The files of a problem folder that cwgeo reads."""
    return [
        folder / name for name in (*PROBLEM_FILES, "region.gpkg", "relief.tif") if (folder / name).exists()
    ]


def copy_problem(folder: Path, destination: Path) -> None:
    """Copy a problem, so that a plan folder stands alone."""
    destination.mkdir(parents=True)
    for path in problem_files(folder):
        shutil.copyfile(path, destination / path.name)
