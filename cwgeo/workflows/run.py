"""The main job, `run`: a study to a plan folder."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Unpack

from cwgeo.assess.tariff import Tariff
from cwgeo.inputs.tables import write_table
from cwgeo.links.models.build import require_formulation
from cwgeo.solvers import require_solver
from cwgeo.study import Study
from cwgeo.study.models import Basis
from cwgeo.workflows.derive import derive
from cwgeo.workflows.funded_plans import FundedPlanner, for_funds
from cwgeo.workflows.planning import Planned, Planner
from cwgeo.workflows.posing import corridors_for
from cwgeo.workflows.prepare import PROBLEM_FILES, with_settings, write_problem_folder
from cwgeo.workflows.results import MAP_FILES, Draw, Result, plan_folder, write_result
from cwgeo.workflows.sizings import best_that_fits, other_basis
from cwgeo.workflows.solve import Question


def run(
    study: Study | str | PathLike[str],
    out: str | PathLike[str],
    *,
    solver: str = "highs",
    write_model: str | PathLike[str] | None = None,
    draw: Draw | None = None,
    basis: Basis | None = None,
    funds: float | str | Sequence[float | str] | None = None,
    **question: Unpack[Question],
) -> Result:
    """Prepare a study into `out/problem`, solve it, judge the plan on fresh samples and write its folder.

    The keywords override the study's [plan] table.
    `draw` (such as `cwgeo_maps.draw`) adds the maps and the report.
    """
    study = with_settings(study, basis=basis, funds=funds, **question)
    study = for_funds(study) if study.plan.funds else study
    require_solver(solver)
    require_formulation(study.plan.model, study.plan.formulation or "tight")
    expect = [*MAP_FILES, *(f"problem/{name}" for name in PROBLEM_FILES)]
    with plan_folder(Path(out), study.plan, study.input_files(), expect) as staged:
        tariff, model_file = Tariff(*derive(study)), Path(write_model) if write_model else None
        planner = Planner(tariff, corridors_for(tariff), study.plan, solver, model_file, with_baseline=True)
        if study.plan.funds:
            planner = FundedPlanner(**vars(planner), funds=study.plan.funds)
        planned = best_that_fits(planner)
        extra = planned.extra | {"other_basis": None}
        with suppress(KeyboardInterrupt):  # a side figure is not worth the finished plan
            extra["other_basis"] = None if planned.plan.interrupted else other_basis(planned.scheme)
        return write_planned(replace(planned, extra=extra), staged, draw)


def write_planned(planned: Planned, folder: Path, draw: Draw | None) -> Result:
    """Write a plan's folder, with the problem that its tables refer to."""
    folder.mkdir(exist_ok=True)
    write_problem_folder(planned.plan.problem, planned.scheme.tariff.region, folder / "problem")
    for name, table in planned.tables.items():
        write_table(table, folder / name)
    return write_result(planned.plan, planned.scheme, folder, draw, planned.extra)
