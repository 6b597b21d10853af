"""Judging a plan and writing its folder, as every job that makes plans does."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from cwgeo.assess.evaluation import Evaluation
from cwgeo.errors import InfeasibleError, InputError, NoPlanError
from cwgeo.export.layers import plan_layers
from cwgeo.export.pipes import long_sections
from cwgeo.export.quantities import project_figures, write_quantities
from cwgeo.io.geopackage import write_geopackage
from cwgeo.io.output import replacing
from cwgeo.io.plan_folder import summary_of, write_failure, write_plan_tables
from cwgeo.io.records import Record, write_record
from cwgeo.io.tables import write_table
from cwgeo.jobs.evaluate import judge
from cwgeo.notes import collect_notes, progress, warn
from cwgeo.plan import Plan
from cwgeo.region import Region
from cwgeo.sewers.project import Project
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
                target = settings.target if settings.model == "reliable" else None
                write_failure(staged, status, str(error), model=settings.model, budget=budget, target=target)
        raise


def write_result(
    plan: Plan,
    region: Region | None,
    folder: Path,
    draw: Draw | None,
    extra: Record | None = None,
    project: Project | None = None,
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
        with collect_notes() as notes:
            summary |= _write_project(plan, project or Project(plan.problem, region), evaluation, folder)
        people = region.sources["population"][region.sources["source"].isin(plan.problem.sources.ids)]
        summary |= {
            "name": region.study.name,
            "population": float(people.sum()) if people.notna().any() else None,
            "notes": list(dict.fromkeys([*region.facts["notes"], *plan.notes, *notes])),
        }
    for key, value in (extra or {}).items():
        summary[key] = summary[key] | value if isinstance(summary.get(key), dict) else value
    write_plan_tables(plan, summary, folder)
    if region is not None and draw is not None:
        progress("Drawing the maps")
        draw(folder)
    return Result(plan, evaluation, summary)


def _write_project(plan: Plan, project: Project, evaluation: Evaluation | None, folder: Path) -> Record:
    """Lay the pipes, write the GeoPackage and the bill of quantities, and return the project's figures."""
    progress("Laying the pipes")
    laid = project.lay(plan.layout)
    progress("Writing the GeoPackage")
    layers = plan_layers(plan, laid, evaluation)
    write_geopackage(layers, folder / "plan.gpkg")
    write_quantities(laid, layers["pipes"], layers["pumps"], folder / "quantities.xlsx")
    figures = project_figures(laid, layers["pipes"], layers["pumps"])
    if figures["project"]["heights"] != "good" and any(laid.catchments):
        warn(figures["project"]["heights_note"])
    elif len(sections := long_sections(laid)):
        write_table(sections, folder / "long_sections.csv")
    if not figures["project"]["disposal_costed"]:
        warn("Disposal is not costed: name the waters that may take effluent under [receiving].")
    if plan.budget is not None and figures["network_cost"] > plan.budget:
        warn(
            f"The whole project costs ${figures['network_cost']:,.0f}, which passes the budget of "
            f"${plan.budget:,.0f}. The budget limits only `cost`: wetlands and links."
        )
    return figures
