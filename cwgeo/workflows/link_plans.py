"""Link plans: within load limits, with a margin on the target, and beside the plan for mean influent."""

from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import Any

from cwgeo.assess.evaluation import target_with_margin
from cwgeo.errors import InfeasibleError, NoPlanError
from cwgeo.geo.region import Region
from cwgeo.links.loading import overloading_sources, with_load_limits
from cwgeo.links.optimise import optimise
from cwgeo.links.plan import Plan
from cwgeo.links.problem import Problem
from cwgeo.notes import warn
from cwgeo.records import Record
from cwgeo.study.models import MODELS
from cwgeo.study.settings import Settings
from cwgeo.workflows.evaluate import MONTHS_FOR_A_GLANCE, judge


def enforced(problem: Problem, settings: Settings) -> Settings:
    """The settings with a margin on the target, so that it holds on samples that no plan was fitted to."""
    if not MODELS[settings.model].has_target:
        return settings
    count = len(problem.need_samples().weight)
    if settings.target**count > 0.05:
        warn(
            f"{count:,} samples are too few to show a pass rate of {settings.target:g}. "
            "Raise influent.samples."
        )
    return settings.model_copy(update={"target": target_with_margin(settings.target, count)})


def optimised(problem: Problem, settings: Settings, **how: Any) -> Plan:
    """`optimise`, with no bed overloaded. Where that binds, no bound holds for the tables alone."""
    if not problem.sites.ids:
        raise InfeasibleError(
            "There is no site for a wetland, and a link model sewers every home. Offer sites, or use "
            "`cwgeo run` with plan.onsite, the model `cost` or `reliable`, and no budget."
        )
    limited = with_load_limits(problem)
    try:
        plan = optimise(limited, settings, **how)
    except InfeasibleError as error:
        raise InfeasibleError(f"{error}{overloading_sources(problem)}") from None
    if limited is problem:
        return plan
    box_mgl = None if plan.layout.box_mgl is None else plan.layout.box_mgl[:, : len(problem.pollutants)]
    return replace(plan, problem=problem, layout=replace(plan.layout, box_mgl=box_mgl), bound=None)


def link_plan(problem: Problem, settings: Settings, *, solver: str, model_file: Path | None) -> Plan:
    """Solve the link model with that margin."""
    plan = optimised(problem, enforced(problem, settings), solver=solver, model_file=model_file)
    return replace(plan, requested_target=settings.target) if MODELS[settings.model].has_target else plan


def baseline_of(plan: Plan, region: Region, settings: Settings, solver: str) -> Record:
    """The cheapest link plan for mean influent, and how often it passes: what the plan's extra cost buys."""
    plain = settings.model_copy(update={"model": "cost", "budget": None})
    try:
        cheapest = optimised(plan.problem, plain, start=plan.layout, solver=solver)
    except (InfeasibleError, NoPlanError):
        return {}
    judged = judge(
        plan.problem, cheapest.layout, region.study, region.facts, count=MONTHS_FOR_A_GLANCE, brief=True
    )
    baseline = {
        "cost": cheapest.cost,
        "gap": cheapest.gap,
        "pass_rate": judged.worst,
        "pass_rate_real_beds": judged.real_beds["worst"],
        "mean_pass_rate": round(mean(judged.sites.values()), 6),
        "premium": plan.cost / cheapest.cost - 1 if cheapest.cost else None,
    }
    return {"cost_plan": baseline}
