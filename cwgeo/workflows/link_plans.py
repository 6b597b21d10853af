"""A study's link plans: with a margin on the target, and beside the plan for mean influent."""

from dataclasses import replace
from pathlib import Path
from statistics import mean

from cwgeo.assess.evaluation import target_with_margin
from cwgeo.errors import InfeasibleError, NoPlanError
from cwgeo.geo.region import Region
from cwgeo.links.optimise import optimise
from cwgeo.links.plan import Plan
from cwgeo.links.problem import Problem
from cwgeo.notes import warn
from cwgeo.records import Record
from cwgeo.study.models import MODELS
from cwgeo.study.settings import Settings
from cwgeo.workflows.evaluate import judge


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


def link_plan(problem: Problem, settings: Settings, *, solver: str, model_file: Path | None) -> Plan:
    """Solve the link model with that margin."""
    plan = optimise(problem, enforced(problem, settings), solver=solver, model_file=model_file)
    return replace(plan, requested_target=settings.target) if MODELS[settings.model].has_target else plan


def baseline_of(plan: Plan, region: Region, settings: Settings, solver: str) -> Record:
    """The cheapest link plan for mean influent, and how often it passes: what the plan's extra cost buys."""
    plain = settings.model_copy(update={"model": "cost", "budget": None})
    try:
        cheapest = optimise(plan.problem, plain, start=plan.layout, solver=solver)
    except (InfeasibleError, NoPlanError):
        return {}
    judged = judge(plan.problem, cheapest.layout, region.study, region.facts, resplit=False)
    baseline = {
        "cost": cheapest.cost,
        "gap": cheapest.gap,
        "pass_rate": judged.worst,
        "mean_pass_rate": round(mean(judged.sites.values()), 6),
        "premium": plan.cost / cheapest.cost - 1 if cheapest.cost else None,
    }
    return {"cost_plan": baseline}
