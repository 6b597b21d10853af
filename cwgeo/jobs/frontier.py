"""The job `frontier`: what each step of reliability costs."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from cwgeo.assess.frontier import (
    DEFAULT_TARGETS,
    Point,
    checked_targets,
    folder_name,
    frontier_table,
    undominated,
)
from cwgeo.clock import time_limit
from cwgeo.errors import InfeasibleError, InputError, NoPlanError
from cwgeo.export.layers import require_geometry
from cwgeo.io.output import replacing
from cwgeo.io.problem_folder import read_problem
from cwgeo.io.region_files import read_region
from cwgeo.io.tables import write_table
from cwgeo.jobs.derive import derive
from cwgeo.jobs.evaluate import judge
from cwgeo.jobs.prepare import with_settings, write_problem_folder
from cwgeo.jobs.results import MAP_FILES, PLAN_FILES, Draw, Result, write_result
from cwgeo.jobs.run import plan_for_study
from cwgeo.jobs.solve import copy_problem, problem_files
from cwgeo.notes import progress, warn
from cwgeo.plan import Plan
from cwgeo.problem import Problem
from cwgeo.region import Region
from cwgeo.search.optimise import load_compiled_code, optimise
from cwgeo.study import Study, overridden
from cwgeo.study.settings import Settings

TABLE, PLOT = "frontier.csv", "frontier.png"


@dataclass(frozen=True, eq=False)
class Frontier:
    """The content of frontier.csv, cheapest first, and the result behind each row."""

    table: pd.DataFrame
    results: tuple[Result, ...]


def frontier(
    problem_or_study: Study | str | PathLike[str],
    out: str | PathLike[str],
    *,
    targets: Iterable[float] | str | None = None,
    time_limit_s: float | None = None,
    gap: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    draw: Draw | None = None,
    plot: Draw | None = None,
) -> Frontier:
    """Solve `reliable` for each target, and write frontier.csv and a plan folder for each undominated plan.

    A study gets the margin of `run`, but no improvement against its network; a problem folder is solved as
    given. The time limit is for each solve. `draw` (such as `cwgeo_maps.draw`) adds each plan's maps, and
    `plot` (such as `cwgeo_maps.draw_frontier`) adds frontier.png.
    """
    options = {"time_limit_s": time_limit_s, "gap": gap, "seed": seed, "threads": threads}
    folder = None if isinstance(problem_or_study, Study) else Path(problem_or_study)
    if folder is not None and not folder.exists():
        raise InputError(f"{folder} does not exist. Name a problem folder or a study file.")
    study = None if folder is not None and folder.is_dir() else with_settings(problem_or_study, **options)
    settings = study.plan if study else overridden(Settings(), "option", **options)
    shares = checked_targets((*DEFAULT_TARGETS, settings.target) if targets is None else targets)
    inputs = study.input_files() if study else problem_files(folder or Path())
    files = [f"{folder_name(share)}/{name}" for share in shares for name in (*PLAN_FILES, *MAP_FILES, TABLE)]

    with replacing(Path(out), inputs=inputs, expect=[TABLE, PLOT, *files]) as staged:
        problem, region = derive(study) if study else _read(folder or Path())
        problem.need_samples()
        points = undominated(_sweep(problem, region, settings, shares, plan_for_study if study else optimise))
        table, results = frontier_table(points), []
        written = None if study else folder
        for point in points:
            home = staged / point.folder
            home.mkdir()
            if region is not None and written is not None:
                copy_problem(written, home / "problem")
            elif region is not None:
                write_problem_folder(problem, region, written := home / "problem")
            write_table(table.assign(plan="../" + table["plan"]), home / TABLE)  # for the plan's report
            results.append(write_result(point.plan, region, home, draw))
        write_table(table, staged / TABLE)
        if plot is not None:
            progress("Plotting the frontier")
            plot(staged)
    return Frontier(table, tuple(results))


def _read(folder: Path) -> tuple[Problem, Region | None]:
    progress("Reading the problem")
    problem, region = read_problem(folder), read_region(folder)
    if region is not None:
        require_geometry(problem, region)
    return problem, region


def _sweep(
    problem: Problem,
    region: Region | None,
    settings: Settings,
    targets: list[float],
    solve: Callable[..., Plan],
) -> list[Point]:
    """Highest target first, so that each solve starts from a plan that already meets its own."""
    points: list[Point] = []
    missed: dict[float, InfeasibleError | NoPlanError] = {}
    study, facts = (region.study, region.facts) if region else (None, {})
    load_compiled_code()
    with time_limit(math.inf) as whole:  # Ctrl-C ends the sweep, not just one solve
        for number, target in enumerate(reversed(targets), 1):
            progress(f"Target {target:g}, {number} of {len(targets)}")
            question = {"model": "reliable", "target": target, "budget": None, "formulation": None}
            start = points[-1].plan.layout if points else None
            try:
                plan = solve(problem, settings.model_copy(update=question), start=start)
            except (InfeasibleError, NoPlanError) as error:
                missed[target] = error
            else:
                points.append(Point(target, plan, judge(problem, plan.layout, study, facts, resplit=False)))
            if whole.interrupted:
                if number < len(targets):
                    warn(f"The frontier was interrupted, so it has no targets below {target:g}.")
                break
    if not points:
        raise missed[min(missed)]
    for target, reason in missed.items():
        warn(f"The target {target:g} is left out. {reason}")
    return points
