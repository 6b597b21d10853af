"""Judging a plan and writing its folder, as every job that makes plans does."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from cwgeo.assess.evaluation import Evaluation
from cwgeo.assess.scheme import Scheme
from cwgeo.errors import InfeasibleError, InputError, NoPlanError
from cwgeo.export.crossings import crossing_figures
from cwgeo.export.figures import project_figures, warn_of_unusual_cost
from cwgeo.export.land import owner_figures, owner_table
from cwgeo.export.layers import plan_layers
from cwgeo.export.phases import figures_of_phases
from cwgeo.export.pipes import long_sections
from cwgeo.export.quantities import write_quantities
from cwgeo.export.streams import stream_figures
from cwgeo.geo.region import Region
from cwgeo.inputs.tables import write_table
from cwgeo.links.plan import Plan
from cwgeo.notes import collect_notes, progress, warn
from cwgeo.records import Record, write_record
from cwgeo.store.geopackage import write_geopackage
from cwgeo.store.output import replacing
from cwgeo.store.plan_folder import (
    summary_of,
    write_failure,
    write_forest,
    write_outlets,
    write_phases,
    write_plan_tables,
    write_waiting,
)
from cwgeo.study.models import MODELS
from cwgeo.study.settings import Settings
from cwgeo.workflows.evaluate import judge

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
                target = settings.target if MODELS[settings.model].has_target else None
                write_failure(staged, status, str(error), model=settings.model, budget=budget, target=target)
        raise


def write_result(
    plan: Plan, scheme: Scheme | None, folder: Path, draw: Draw | None, extra: Record | None = None
) -> Result:
    """Judge a plan and write all its files. With a scheme, `folder/problem` must be there already."""
    region = scheme.tariff.region if scheme else None
    folder.mkdir(exist_ok=True, parents=True)
    summary, evaluation = summary_of(plan), None
    if region or plan.problem.samples:
        progress("Judging the plan")
        evaluation = judge(
            plan.problem, plan.layout, region.study if region else None, region.facts if region else {}
        )
        write_record(evaluation.to_record(), folder / "evaluation.json")
        with collect_notes() as notes:
            summary |= _pass_rates(plan, evaluation, region)
        summary["notes"] += notes
    if scheme is not None and region is not None:
        with collect_notes() as notes:
            summary |= _write_project(plan, scheme, evaluation, folder)
        people = region.sources["population"][region.sources["source"].isin(plan.problem.sources.ids)]
        summary |= {
            "name": region.study.name,
            "population": float(people.sum()) if people.notna().any() else None,
            "notes": list(dict.fromkeys([*region.facts["notes"], *summary["notes"], *notes])),
        }
    for key, value in (extra or {}).items():
        summary[key] = summary[key] | value if isinstance(summary.get(key), dict) else value
    write_plan_tables(plan, summary, folder)
    if region is not None and draw is not None:
        progress("Drawing the maps")
        draw(folder)
    return Result(plan, evaluation, summary)


def _pass_rates(plan: Plan, evaluation: Evaluation, region: Region | None) -> Record:
    """Where the beds were sized for less than the user's target, `target` is what they reach."""
    rates = {
        "basis": evaluation.basis,
        "pass_rate": evaluation.worst,
        "pass_rate_real_beds": evaluation.real_beds["worst"],
        "pass_rate_together": evaluation.together,
        "fresh": evaluation.fresh,
        "target_reached": None if plan.target is None else True,
    }
    if not len(plan.layout.options):  # no wetland, so nothing to pass
        return rates | dict.fromkeys(("pass_rate", "pass_rate_real_beds", "pass_rate_together"))
    if plan.target is None or region is None or evaluation.basis == "as_designed":
        return rates
    wanted = plan.requested_target or plan.target
    if region.facts["sizing"]["aim"] >= wanted or evaluation.headline >= wanted:
        return rates
    sized_for = region.study.plan.target
    warn(
        f"The worst wetland passes {evaluation.headline:.0%} of months on real beds, short of {wanted:.0%}. "
        + (
            f"The problem's beds were sized for {sized_for:.0%}: prepare it again with plan.target."
            if sized_for < wanted
            else "No design reaches that within the limits, the land and any budget, so this is the best "
            "found. More types of bed (design.types) or more land may help."
        )
    )
    return rates | {
        "target": min(plan.target, evaluation.headline),
        "requested_target": wanted,
        "target_reached": False,
    }


def _write_project(plan: Plan, scheme: Scheme, evaluation: Evaluation | None, folder: Path) -> Record:
    """Write the GeoPackage and the bill of quantities, and return the project's figures."""
    progress("Writing the GeoPackage")
    layers = plan_layers(plan, scheme, evaluation)
    write_geopackage(layers, folder / "plan.gpkg")
    write_forest(scheme.network, folder)
    write_outlets(scheme, folder)
    write_waiting(scheme, folder)
    write_phases(scheme, folder)
    write_quantities(scheme, layers, folder / "quantities.xlsx")
    figures: Record = project_figures(scheme, layers) | {"streams": stream_figures(scheme)}
    figures |= figures_of_phases(scheme) | {"crossings": crossing_figures(layers["crossings"])}
    if "easements" in layers:
        write_table(owners := owner_table(layers["wetlands"], layers["easements"]), folder / "owners.csv")
        figures["owners"] = owner_figures(owners)
    if figures["project"]["heights"] != "good" and len(scheme.sewerage.piped):
        warn(figures["project"]["heights_note"])
    elif len(sections := long_sections(scheme)):
        write_table(sections, folder / "long_sections.csv")
    if not figures["project"]["disposal_costed"]:
        warn("Disposal is not costed: name the waters that may take effluent under [receiving].")
    warn_of_unusual_cost(figures["project"]["cost_per_connection"])
    if plan.budget is not None and figures["network_cost"] > plan.budget:
        warn(
            f"The whole project costs ${figures['network_cost']:,.0f}, which passes the budget of "
            f"${plan.budget:,.0f}. The budget limits only `cost`: wetlands and links. "
            "To limit the whole project, use --funds."
        )
    return figures
