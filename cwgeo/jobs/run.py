"""The main job, `run`: a study to a plan folder."""

import time
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from statistics import mean
from typing import Unpack

from cwgeo.assess.evaluation import target_with_margin
from cwgeo.errors import InfeasibleError, NoPlanError
from cwgeo.io.records import Record
from cwgeo.jobs.derive import derive
from cwgeo.jobs.evaluate import judge
from cwgeo.jobs.network import improve_plan
from cwgeo.jobs.prepare import PROBLEM_FILES, with_settings, write_problem_folder
from cwgeo.jobs.results import MAP_FILES, Draw, Result, plan_folder, write_result
from cwgeo.jobs.solve import Question
from cwgeo.models.build import require_formulation
from cwgeo.models.solvers import require_solver
from cwgeo.notes import collect_notes, warn
from cwgeo.plan import Layout, Plan
from cwgeo.problem import Problem
from cwgeo.region import Region
from cwgeo.search.optimise import optimise
from cwgeo.sewers.project import Project
from cwgeo.study import Study
from cwgeo.study.settings import Settings

SHARE_FOR_NETWORK = 0.45
SHARE_FOR_BASELINE = 0.15  # of the time limit, for the `cost` plan that a study's plan is compared with


def run(
    study: Study | str | PathLike[str],
    out: str | PathLike[str],
    *,
    solver: str = "highs",
    write_model: str | PathLike[str] | None = None,
    draw: Draw | None = None,
    **question: Unpack[Question],
) -> Result:
    """Prepare a study into `out/problem`, solve it, judge the plan on fresh samples and write its folder.

    The keywords override the study's [plan] table.
    `draw` (such as `cwgeo_maps.draw`) adds the maps and the report.
    """
    study = with_settings(study, **question)
    require_solver(solver)
    require_formulation(study.plan.model, study.plan.formulation or "tight")
    expect = [*MAP_FILES, *(f"problem/{name}" for name in PROBLEM_FILES)]
    with plan_folder(Path(out), study.plan, study.input_files(), expect) as staged:
        problem, region = derive(study)
        write_problem_folder(problem, region, staged / "problem")
        settings = study.plan
        extra: Record = {}
        compared = settings.model != "cost" and settings.formulation is None
        improving = study.sewers.improve and settings.formulation is None
        share = 1 - SHARE_FOR_BASELINE * compared - SHARE_FOR_NETWORK * improving
        model_file = Path(write_model) if write_model else None
        plan = plan_in_share(problem, settings, share, solver=solver, model_file=model_file)
        if compared and not plan.interrupted:
            plan, extra = _with_baseline(plan, region, settings, solver)
        project = Project(problem, region)
        if improving:
            merged = project.lay(plan.layout, shared=False).bill @ project.valuation.capital
            extra["project"] = {"merged_network_cost": round(float(merged), 2)}
            before = {key: getattr(plan, key) for key in ("cost", "objective", "gap", "status")}
            extra["before_network"] = before | {"wetlands": len(plan.layout.options)}
            left_s = max(settings.time_limit_s - plan.seconds, settings.time_limit_s * SHARE_FOR_NETWORK)
            plan = improve_plan(plan, project, settings, left_s)
        return write_result(plan, region, staged, draw, extra, project)


def plan_in_share(
    problem: Problem,
    settings: Settings,
    share: float,
    *,
    solver: str = "highs",
    model_file: Path | None = None,
) -> Plan:
    """Solve in a share of the time limit; the later steps' time is used only if that finds no plan."""
    limit_s, started = settings.time_limit_s, time.monotonic()
    solve = partial(plan_for_study, problem, solver=solver, model_file=model_file)
    try:
        return solve(settings.model_copy(update={"time_limit_s": limit_s * share}))
    except NoPlanError:
        if share == 1 or time.monotonic() - started < 0.9 * share * limit_s:  # stopped by Ctrl-C
            raise
    try:
        plan = solve(settings.model_copy(update={"time_limit_s": limit_s * (1 - share)}))
    except NoPlanError:
        raise NoPlanError(
            f"{limit_s:g} s passed with no plan found, though one may exist. "
            "Raise --time-limit, or ease the budget or the limits."
        ) from None
    return replace(plan, seconds=plan.seconds + share * limit_s)


def plan_for_study(
    problem: Problem,
    settings: Settings,
    *,
    start: Layout | None = None,
    solver: str = "highs",
    model_file: Path | None = None,
) -> Plan:
    """Solve with a margin on the target, so that it holds on samples that the plan was not fitted to."""
    if settings.model != "reliable":
        return optimise(problem, settings, start=start, solver=solver, model_file=model_file)
    count = len(problem.need_samples().weight)
    target = target_with_margin(settings.target, count)
    with collect_notes() as notes:
        if settings.target**count > 0.05:
            warn(
                f"{count:,} samples are too few to show a pass rate of {settings.target:g}. "
                "Raise influent.samples."
            )
        plan = optimise(
            problem,
            settings.model_copy(update={"target": target}),
            start=start,
            solver=solver,
            model_file=model_file,
        )
    return replace(plan, requested_target=settings.target, notes=tuple(notes))


def _with_baseline(plan: Plan, region: Region, settings: Settings, solver: str) -> tuple[Plan, Record]:
    """The cheapest plan for mean influent, and how often it passes: what the plan's extra cost buys."""
    changes = {"model": "cost", "budget": None, "time_limit_s": settings.time_limit_s * SHARE_FOR_BASELINE}
    try:
        cheapest = optimise(
            plan.problem, settings.model_copy(update=changes), start=plan.layout, solver=solver
        )
    except (InfeasibleError, NoPlanError):
        return plan, {}
    judged = judge(plan.problem, cheapest.layout, region.study, region.facts, resplit=False)
    baseline = {
        "cost": cheapest.cost,
        "gap": cheapest.gap,
        "pass_rate": judged.worst,
        "mean_pass_rate": round(mean(judged.sites.values()), 6),
        "premium": plan.cost / cheapest.cost - 1 if cheapest.cost else None,
    }
    seconds = plan.seconds + cheapest.seconds
    return replace(plan, seconds=seconds, interrupted=cheapest.interrupted), {"cost_plan": baseline}
