"""The job `report`: a plan's maps and pages again, without solving."""

import math
import re
import shutil
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from cwgeo.assess.scheme import Scheme
from cwgeo.assess.tariff import Tariff
from cwgeo.errors import InputError
from cwgeo.export.layers import plan_layers, require_geometry
from cwgeo.geo.region import Region
from cwgeo.links.check import flow_breaches
from cwgeo.links.plan import Plan
from cwgeo.network.infiltration import with_infiltration
from cwgeo.network.price import priced
from cwgeo.network.problem import NONE
from cwgeo.notes import collect_notes, progress, warn
from cwgeo.records import Record, write_record
from cwgeo.store.geopackage import write_geopackage
from cwgeo.store.output import replacing
from cwgeo.store.plan_folder import (
    read_forest,
    read_layout,
    read_outlet_of_site,
    read_phasing,
    read_summary,
    read_waiting,
)
from cwgeo.store.problem_folder import read_problem
from cwgeo.store.region_files import read_meta, read_region
from cwgeo.study.settings import Settings
from cwgeo.workflows.evaluate import judge
from cwgeo.workflows.fitting import with_outlets
from cwgeo.workflows.planning import lay_pipes
from cwgeo.workflows.posing import corridors_for, free_problem, guided
from cwgeo.workflows.refusals import overloads
from cwgeo.workflows.results import MAP_FILES, Draw
from cwgeo.workflows.solve import copy_problem


def report(plan: str | PathLike[str], *, draw: Draw) -> list[Path]:
    """Have `draw` (such as `cwgeo_maps.draw`) write a plan folder's maps again, and return the files written.

    Edits in plan.gpkg are kept. If it is missing, it is rebuilt from the plan's tables and its problem.
    """
    folder = Path(plan)
    summary = _summary_of_plan_with_geometry(folder)
    try:
        with replacing(folder, expect=MAP_FILES, keep_others=True) as staged:
            _redraw(folder, staged, summary, draw)
            return [folder / path.name for path in sorted(staged.iterdir())]
    except InputError as error:  # this job has no --out to offer
        raise InputError(re.sub(r",? or (choose|use) another --out", "", str(error))) from error


def _summary_of_plan_with_geometry(folder: Path) -> Record:
    summary = read_summary(folder)
    if not summary:
        raise InputError(f"{folder} has no summary.json. Name the folder that `cwgeo run` wrote.")
    if summary.get("cost") is None:
        raise InputError(f"{folder} holds no plan to draw: its status is {summary.get('status')}.")
    layers = (folder / "plan.gpkg", folder / "problem" / "region.gpkg")
    if read_meta(folder / "problem") is None or not any(path.is_file() for path in layers):
        raise InputError(
            f"{folder} has no geometry to draw: that needs its folder problem/, with meta.json and "
            "region.gpkg. Make the plan from a study, with `cwgeo run`."
        )
    return summary


def _redraw(folder: Path, staged: Path, summary: Record, draw: Draw) -> None:
    """`draw` needs a whole plan folder, so it is lent copies of the files that stay as they are."""
    progress("Reading the plan")
    lent = {path.name for pattern in ("*.json", "*.csv") for path in folder.glob(pattern) if path.is_file()}
    for name in lent:
        shutil.copyfile(folder / name, staged / name)
    copy_problem(folder / "problem", staged / "problem")
    with collect_notes() as notes:
        evaluation = _bring_layers(folder, staged, summary)
    if notes := [note for note in notes if note not in summary.get("notes", [])]:
        write_record(summary | {"notes": [*summary.get("notes", []), *notes]}, staged / "summary.json")
    if evaluation is not None:  # the pages look up each wetland of the layers in it
        write_record(evaluation, staged / "evaluation.json")
        lent.discard("evaluation.json")
    progress("Drawing the maps")
    draw(staged)
    shutil.rmtree(staged / "problem")
    for name in lent:
        (staged / name).unlink()


def _bring_layers(folder: Path, staged: Path, summary: Record) -> Record | None:
    """Copy or rebuild plan.gpkg. Returns a new evaluation if the layers now follow edited tables."""
    kept = (folder / "plan.gpkg").is_file()
    if change := _change_in_tables(folder, summary):
        remedy = "Delete plan.gpkg to draw the tables instead." if kept else "The layers follow the tables."
        warn(
            f"wetlands.csv and sewers.csv no longer match summary.json: {change}. "
            f"The totals shown are those of the plan as it was solved. {remedy}"
        )
    if kept:
        shutil.copyfile(folder / "plan.gpkg", staged / "plan.gpkg")
        return None
    evaluation = _rebuild_geopackage(folder, summary, staged / "plan.gpkg")
    return evaluation if change else None


def _change_in_tables(folder: Path, summary: Record) -> str | None:
    try:
        problem = read_problem(folder / "problem")
        layout = read_layout(folder, problem)
    except InputError as error:
        if not (folder / "plan.gpkg").is_file():
            raise
        return str(error).rstrip(".")
    cost, count = layout.cost(problem), len(layout.options)
    if not math.isclose(cost, summary["cost"], abs_tol=0.5) or count != summary.get("wetlands", count):
        return f"they build {count:,} wetlands for ${cost:,.0f}, where it says ${summary['cost']:,.0f}"
    return "; ".join(flow_breaches(problem, layout)) or None


def _rebuild_geopackage(folder: Path, summary: Record, path: Path) -> Record:
    """Write the layers of the plan that the tables hold, and return its evaluation."""
    progress("Rebuilding the GeoPackage")
    problem, region = read_problem(folder / "problem"), read_region(folder / "problem")
    assert region is not None
    require_geometry(problem, region)
    layout = read_layout(folder, problem)
    if faults := flow_breaches(problem, layout):
        raise InputError(f"{folder}: {'; '.join(faults)}. Mend wetlands.csv or sewers.csv.")
    plan = Plan(problem, layout, summary["model"], summary["objective"], bound=None, seconds=0)
    evaluation = judge(problem, layout, region.study, region.facts)
    scheme = _saved_scheme(folder, summary, plan, region)
    if scheme is None and layout.unsewered_m3d is not None:
        raise InputError(
            f"{folder}: pipes.csv is missing or does not match the other tables, and only it says which "
            "homes unsewered.csv stands for. Restore the tables, or make the plan again with `cwgeo run`."
        )
    if scheme is None:
        warn(
            "pipes.csv is missing or does not match the other tables, so the pipes were laid anew. "
            "They may differ from those that the totals count."
        )
        scheme = lay_pipes(plan, region, region.study.plan)
    write_geopackage(plan_layers(plan, scheme, evaluation), path)
    return evaluation.to_record()


def _saved_scheme(folder: Path, summary: Record, plan: Plan, region: Region) -> Scheme | None:
    """The scheme of pipes.csv, if that still sends each source's flow where sewers.csv does."""
    tariff = Tariff(plan.problem, region)
    corridors, by_links = corridors_for(tariff), summary.get("project", {}).get("assigned_by") != "network"
    if by_links and plan.layout.unsewered_m3d is not None:
        return None
    if by_links:
        corridors, problem = guided(tariff, corridors, plan.layout)
    else:
        problem = free_problem(tariff, corridors, Settings())
    if (forest := read_forest(folder, problem)) is None:
        return None
    network = with_infiltration(priced(problem, forest), region.study.sewers.infiltration_m3d_per_km)
    scheme = Scheme(
        tariff, corridors, network, plan.layout, by_links, waiting=read_waiting(folder, corridors)
    )
    scheme = replace(scheme, phasing=read_phasing(folder, corridors, region.study.plan.funds))
    treated = scheme.site_of_connection != NONE
    link = plan.problem.link_between(problem.connections.source[treated], scheme.site_of_connection[treated])
    count, layout = len(plan.problem.links.cost) + 1, plan.layout
    drawn_m3d = np.bincount(link + 1, problem.connections.flow_m3d[treated], count)
    if not np.allclose(drawn_m3d, np.bincount(layout.links + 1, layout.flow_m3d, count), 1e-4, 1e-4):
        return None
    saved = read_outlet_of_site(folder, scheme)
    scheme = with_outlets(scheme) if saved is None else replace(scheme, outlet_of_site=saved)
    for fault in [] if by_links else overloads(scheme):  # the tables may have been edited
        warn(fault)
    return scheme
