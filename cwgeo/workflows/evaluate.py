"""The job `evaluate`: how often any plan passes."""

from functools import partial
from os import PathLike
from pathlib import Path

from cwgeo.assess.evaluation import Evaluation, assess
from cwgeo.errors import InputError
from cwgeo.links.check import flow_breaches
from cwgeo.links.plan import Layout
from cwgeo.links.problem import Problem
from cwgeo.nouns import Samples
from cwgeo.records import Record
from cwgeo.sizes import require_samples_within
from cwgeo.store.plan_folder import read_layout
from cwgeo.store.problem_folder import read_problem, read_samples
from cwgeo.store.region_files import read_meta
from cwgeo.study import Study
from cwgeo.treatment.influent import InfluentModel, Stream

MONTHS_FOR_A_GLANCE = 2000  # for plans that are only shown beside the real one


def evaluate(
    problem: str | PathLike[str],
    plan: str | PathLike[str],
    *,
    samples: str | PathLike[str] | None = None,
    count: int | None = None,
    seed: int | None = None,
    resplit: bool = True,
) -> Evaluation:
    """Judge a plan folder, also one edited by hand, against its problem folder.

    The influent is the table `samples` if given; else `count` fresh samples if the problem came from a study;
    else the samples that the plan was fitted to.
    """
    tables = read_problem(problem)
    require_samples_within(count or 0, len(tables.sources.ids), "--count", fresh=True)
    layout = read_layout(Path(plan), tables)
    if faults := flow_breaches(tables, layout):
        raise InputError(f"{plan}: {'; '.join(faults)}. Mend wetlands.csv or sewers.csv.")
    given = read_samples(Path(samples), tables.sources.ids, tables.pollutants) if samples else None
    study, facts = read_meta(Path(problem)) or (None, {})
    if count and (given or not study):
        raise InputError(
            "--count draws from a study's influent, so it needs a prepared problem and no --samples."
        )
    return judge(tables, layout, study, facts, samples=given, count=count, seed=seed, resplit=resplit)


def judge(
    problem: Problem,
    layout: Layout,
    study: Study | None,
    facts: Record,
    *,
    samples: Samples | None = None,
    count: int | None = None,
    seed: int | None = None,
    resplit: bool = True,
    brief: bool = False,
) -> Evaluation:
    """Judge a layout on the freshest influent at hand."""
    seed = seed if seed is not None else study.plan.seed if study else 0
    sizing, resplit = facts.get("sizing"), resplit and not brief
    assessed = partial(
        assess, problem, layout, study=study, sizing=sizing, resplit=resplit, seed=seed, brief=brief
    )
    if samples is None and study and set(problem.pollutants) <= set(facts["influent"]["ratio"]):
        influent = InfluentModel.from_record(
            facts["influent"], problem.sources.nominal_mgl, problem.pollutants
        )
        batches = influent.batches(count or study.influent.fresh_samples, seed, Stream.FRESH)
        return assessed(batches, fresh=True)
    samples = samples or problem.need_samples()
    fitted = {sample.round(6).tobytes() for sample in problem.samples.mgl} if problem.samples else set()
    fresh = not any(sample.round(6).tobytes() in fitted for sample in samples.mgl)
    return assessed([samples.mgl], fresh=fresh, weight=samples.weight)
