"""A study's plan, improved against the cost of its real network."""

from dataclasses import replace

import numpy as np

from cwgeo.assess.check import breaches, objective
from cwgeo.assess.passing import Wetlands
from cwgeo.clock import Deadline, time_limit
from cwgeo.notes import progress
from cwgeo.plan import COST_MODELS, Plan
from cwgeo.problem import Samples
from cwgeo.search.exact import best_fixed_split
from cwgeo.search.instance import Demand
from cwgeo.search.optimise import load_compiled_code
from cwgeo.search.session import Session
from cwgeo.sewers.improve import NetworkSearch
from cwgeo.sewers.project import Project
from cwgeo.study.settings import Settings

SECONDS_TO_SPLIT = 1.0


def improve_plan(plan: Plan, project: Project, settings: Settings, seconds: float) -> Plan:
    """A plan that is no dearer to build and meets the same demands. The bound still holds for its `cost`."""
    demand = _demand_met(plan)
    if demand is None or plan.interrupted:
        return plan
    progress("Improving against the real network")
    load_compiled_code()
    before = project.lay(plan.layout).value  # compiles what is not cached, before the clock starts
    with time_limit(seconds) as deadline:
        session = Session(settings, deadline, np.random.default_rng(settings.seed))
        layout = NetworkSearch(project, demand, plan.budget, session).run(plan.layout)
        plan = replace(plan, seconds=plan.seconds + deadline.elapsed_s, interrupted=deadline.interrupted)
    if plan.model == "joint":
        layout = best_fixed_split(plan.problem, layout, replace(session, deadline=Deadline(SECONDS_TO_SPLIT)))
    if project.lay(layout).value >= before - 1e-6:
        return plan
    if breaches(plan.problem, layout, plan.model, budget=plan.budget, target=plan.target or 1):
        return plan
    value = objective(plan.problem, layout, plan.model)
    if plan.model not in COST_MODELS and value < plan.objective - 1e-9:
        return plan
    keep = min if plan.model in COST_MODELS else max
    return replace(plan, layout=layout, objective=value, bound=plan.bound and keep(plan.bound, value))


def _demand_met(plan: Plan) -> Demand | None:
    problem, layout = plan.problem, plan.layout
    if plan.model == "cost":
        return Demand.at(problem.sources.nominal_mgl)
    if layout.box_mgl is not None:
        return Demand.at(layout.box_mgl)
    samples = problem.need_samples()
    if plan.target is not None:
        return Demand(samples, 1 - plan.target)
    covered = Wetlands(problem, layout).passes_resplit(samples.mgl)
    return Demand(Samples.equally_likely(samples.mgl[covered])) if covered.any() else None
