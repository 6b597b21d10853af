"""The job `compare`: wetlands against central, on-site and mixed service."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import pandas as pd

from cwgeo.assess.evaluation import target_with_margin
from cwgeo.assess.ranking import rank
from cwgeo.errors import InfeasibleError, NoPlanError
from cwgeo.io.output import replacing
from cwgeo.io.records import write_record
from cwgeo.io.tables import write_table
from cwgeo.jobs.derive import derive
from cwgeo.jobs.network import improve_plan
from cwgeo.jobs.prepare import with_settings, write_problem_folder
from cwgeo.jobs.results import MAP_FILES, PLAN_FILES, Draw, write_result
from cwgeo.jobs.run import plan_for_study
from cwgeo.notes import progress, warn
from cwgeo.plan import Layout, Plan
from cwgeo.problem import Problem
from cwgeo.sewers.alternatives import ALTERNATIVES, Alternative, Menu
from cwgeo.sewers.project import LaidOut, Project
from cwgeo.study import Study
from cwgeo.study.settings import Settings

USUAL_LIMIT_S = 25.0  # for each alternative, where the study sets none
SHARE_FOR_NETWORK = 0.7  # of each time limit; the optimiser's own plan is only the start
FIRST_GAP = 0.02


@dataclass(frozen=True, eq=False)
class Comparison:
    """The tables of compare.csv and sensitivity.csv, the winner if one holds, and the verdict in words."""

    table: pd.DataFrame
    sensitivity: pd.DataFrame
    winner: str | None
    verdict: str


def compare(
    study: Study | str | PathLike[str],
    out: str | PathLike[str],
    *,
    time_limit_s: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    draw: Draw | None = None,
    plot: Callable[[Path], object] | None = None,
) -> Comparison:
    """Plan each alternative for the least present worth, and write a plan each beside compare.csv.

    `draw` adds each plan's maps, and `plot` (such as `cwgeo_maps.draw_comparison`) a chart of the whole.
    """
    study = with_settings(study, time_limit_s=time_limit_s, seed=seed, threads=threads)
    if "time_limit_s" not in study.plan.model_fields_set:
        study = with_settings(study, time_limit_s=USUAL_LIMIT_S)
    plans = [f"{alternative}/{name}" for alternative in ALTERNATIVES for name in (*PLAN_FILES, *MAP_FILES)]
    expect = ["compare.csv", "sensitivity.csv", *plans]
    with replacing(Path(out), inputs=study.input_files(), expect=expect) as staged:
        problem, region = derive(study)
        progress("Pricing the alternatives")
        menu = Menu(problem, region)
        laid: dict[str, LaidOut] = {}
        rows, best = [], None
        for alternative in ALTERNATIVES:
            progress(f"Planning the alternative `{alternative}`")
            choice = menu.choice(alternative)
            project = Project(choice.problem, choice.region, menu.network)
            try:
                plan = _plan(alternative, project, best[1] if best else None)
            except (InfeasibleError, NoPlanError) as error:
                warn(f"The alternative `{alternative}` has no plan. {error}")
                rows.append({"alternative": alternative})
                continue
            if plan.interrupted:
                raise KeyboardInterrupt  # half a comparison would mislead
            laid[alternative] = project.lay(plan.layout)
            if best is None or laid[alternative].value < best[0]:
                best = laid[alternative].value, choice.on_menu(plan.layout)
            (staged / alternative).mkdir()
            write_problem_folder(choice.problem, choice.region, staged / alternative / "problem")
            extra = {"alternative": alternative}
            summary = write_result(plan, choice.region, staged / alternative, draw, extra, project).summary
            rows.append(
                {
                    "alternative": alternative,
                    "capital": summary["network_cost"],
                    "annual": summary["project"]["annual"],
                    "present_worth": summary["present_worth"],
                    "monthly_per_home": summary["project"]["monthly_per_home"],
                    "plan": alternative,
                }
            )
        if not laid:
            raise NoPlanError("No alternative has a plan. Raise --time-limit.")
        worth = {name: each.bill * each.project.goal for name, each in laid.items()}
        ranking, table = rank(worth, study.alternatives.range), pd.DataFrame(rows)
        write_table(table, staged / "compare.csv")
        write_table(ranking.sensitivity, staged / "sensitivity.csv")
        record = {
            "name": study.name,
            "cheapest": ranking.cheapest,
            "winner": ranking.winner,
            "verdict": ranking.verdict,
        }
        write_record(record, staged / "compare.json")
        if plot is not None:
            plot(staged)
    return Comparison(table, ranking.sensitivity, ranking.winner, ranking.verdict)


def _plan(alternative: Alternative, project: Project, best: Layout | None) -> Plan:
    """`mixed` is improved from the best of the others, so it is never dearer than they are."""
    settings, start = project.study.plan, best if alternative == "mixed" else None
    changes = {
        "model": "cost" if settings.model == "cost" else "reliable",
        "budget": None,
        "formulation": None,
        "time_limit_s": settings.time_limit_s * (1 - SHARE_FOR_NETWORK),
        "gap": max(settings.gap, FIRST_GAP),
    }
    first = settings.model_copy(update=changes)
    try:
        plan = plan_for_study(project.problem, first)
    except NoPlanError:
        if start is None:
            raise
        plan = _unproven(project.problem, start, first)
    if start is not None and project.lay(start).value < project.lay(plan.layout).value:
        cost = start.cost(project.problem)
        plan = replace(plan, layout=start, objective=cost, bound=plan.bound and min(plan.bound, cost))
    return improve_plan(plan, project, settings, settings.time_limit_s * SHARE_FOR_NETWORK)


def _unproven(problem: Problem, layout: Layout, settings: Settings) -> Plan:
    """A layout that met the same demands in another alternative, as a plan with no bound."""
    plan = Plan(problem, layout, settings.model, layout.cost(problem), None, settings.time_limit_s)
    if settings.model == "cost":
        return plan
    target = target_with_margin(settings.target, len(problem.need_samples().weight))
    return replace(plan, target=target, requested_target=settings.target)
