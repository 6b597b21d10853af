"""Judging a plan and writing its folder, as every job that makes plans does."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from cwgeo.assess.evaluation import Evaluation
from cwgeo.errors import InfeasibleError, InputError, NoPlanError
from cwgeo.export.layers import plan_layers
from cwgeo.io.geopackage import write_geopackage
from cwgeo.io.output import replacing
from cwgeo.io.plan_folder import summary_of, write_failure, write_plan_tables
from cwgeo.io.records import Record, write_record
from cwgeo.jobs.evaluate import judge
from cwgeo.notes import collect_notes, progress
from cwgeo.plan import Plan
from cwgeo.region import Region
from cwgeo.study.settings import Settings

Draw = Callable[[Path], object]  # adds maps and pages to a plan folder

PLAN_FILES = ("summary.json", "wetlands.csv", "sewers.csv")
MAP_FILES = ("plan.gpkg", "plan.qgz", "map.png", "report.html")


@dataclass(frozen=True, eq=False)
class Result:
    """A plan, how often it passes (None without samples), and the content of its summary.json."""

    plan: Plan
    evaluation: Evaluation | None
    summary: Record


@contextmanager
def plan_folder(
    out: Path, settings: Settings, inputs: Iterable[Path], expect: Iterable[str]
) -> Iterator[Path]:
    """A place to write a plan. A failed solve leaves its status there, unless that would replace a plan."""
    inputs = list(inputs)
    try:
        with replacing(out, inputs=inputs, expect=[*PLAN_FILES, *expect]) as staged:
            yield staged
    except (InfeasibleError, NoPlanError) as error:
        if not (out / "wetlands.csv").exists():
            with suppress(InputError), replacing(out, inputs=inputs, keep_others=True) as staged:
                status = "infeasible" if isinstance(error, InfeasibleError) else "no_plan"
                budget = settings.budget if isinstance(settings.budget, float) else None
                write_failure(staged, status, str(error), model=settings.model, budget=budget)
        raise


def write_result(
    plan: Plan, region: Region | None, folder: Path, draw: Draw | None, extra: Record | None = None
) -> Result:
    """Judge a plan and write all its files. With a region, `folder/problem` must be there already."""
    folder.mkdir(exist_ok=True, parents=True)
    summary, evaluation = summary_of(plan), None
    if region or plan.problem.samples:
        progress("Judging the plan")
        evaluation = judge(
            plan.problem, plan.layout, region.study if region else None, region.facts if region else {}
        )
        write_record(evaluation.to_record(), folder / "evaluation.json")
        summary |= {
            "pass_rate": evaluation.worst,
            "pass_rate_real_beds": evaluation.real_beds["worst"],
            "fresh": evaluation.fresh,
        }
    if region is not None:
        progress("Writing the GeoPackage")
        with collect_notes() as notes:
            write_geopackage(plan_layers(plan, region, evaluation), folder / "plan.gpkg")
        people = region.sources["population"][region.sources["source"].isin(plan.problem.sources.ids)]
        summary |= {
            "name": region.study.name,
            "population": float(people.sum()) if people.notna().any() else None,
            "notes": list(dict.fromkeys([*region.facts["notes"], *plan.notes, *notes])),
        }
    summary |= extra or {}
    write_plan_tables(plan, summary, folder)
    if region is not None and draw is not None:
        progress("Drawing the maps")
        draw(folder)
    return Result(plan, evaluation, summary)
