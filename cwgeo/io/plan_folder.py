"""The tables and summary of a plan folder."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cwgeo.errors import InputError
from cwgeo.io.output import recover
from cwgeo.io.problem_folder import level_table
from cwgeo.io.records import Record, read_record, write_record
from cwgeo.io.tables import read_table, write_table
from cwgeo.plan import Layout, Plan
from cwgeo.problem import Problem

SUMMARY_KEYS = (
    "model",
    "status",
    "objective",
    "bound",
    "gap",
    "cost",
    "budget",
    "target",
    "requested_target",
    "seconds",
)


def summary_of(plan: Plan) -> Record:
    """The keys of summary.json that every plan has."""
    figures = {key: getattr(plan, key) for key in SUMMARY_KEYS}
    return figures | {
        "seconds": round(plan.seconds, 2),
        "wetlands": len(plan.layout.options),
        "notes": list(plan.notes),
    }


def write_plan_tables(plan: Plan, summary: Record, folder: Path) -> None:
    """Write summary.json and the CSV files of a plan into an existing folder."""
    write_record(summary, folder / "summary.json")
    write_table(plan.wetlands, folder / "wetlands.csv")
    write_table(plan.sewers, folder / "sewers.csv")
    if plan.layout.box_mgl is not None:
        write_table(level_table(plan.problem, plan.layout.box_mgl[..., None]), folder / "box.csv")


def write_failure(folder: Path, status: str, message: str, **known: Any) -> None:
    """Write the summary of a solve that gave no plan."""
    write_record(
        {**dict.fromkeys(SUMMARY_KEYS), **known, "status": status, "notes": [message]},
        folder / "summary.json",
    )


def read_summary(folder: Path) -> Record:
    """A plan's summary; empty for a plan that was made by hand without one."""
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. Name the folder that `cwgeo solve` or `cwgeo run` wrote."
        )
    recover(folder)
    return read_record(folder / "summary.json") if (folder / "summary.json").exists() else {}


def read_layout(folder: Path, problem: Problem) -> Layout:
    """What a plan folder builds, also after it was edited by hand."""
    read_summary(folder)
    wetlands = read_table(folder / "wetlands.csv", ["site", "option"])
    site = wetlands.positions("site", problem.sites.ids, "sites.csv")
    wetlands.refuse(pd.Index(site).duplicated(keep=False), "site", "a site takes one option. Keep one row.")
    options = []
    for place, j in enumerate(site):
        rows = problem.options_of_site[j]
        offered = [problem.options.ids[row] for row in rows]
        row = wetlands.take(np.arange(len(site)) == place)
        options.append(
            rows[row.positions("option", offered, f"site {problem.sites.ids[j]} in options.csv")[0]]
        )

    sewers = read_table(folder / "sewers.csv", ["source", "site", "flow_m3d"])
    source = sewers.positions("source", problem.sources.ids, "sources.csv")
    end = sewers.positions("site", problem.sites.ids, "sites.csv")
    sewers.refuse_repeats(["source", "site"], source, end)
    sewers.refuse(
        ~np.isin(end, site), "site", "wetlands.csv builds nothing there. Add it, or change the sewer."
    )
    known = pd.MultiIndex.from_arrays([problem.links.source, problem.links.site])
    links = known.get_indexer(pd.MultiIndex.from_arrays([source, end]))
    sewers.refuse(
        links < 0, "site", "links.csv has no link from this row's source to this site. Add one there."
    )
    return Layout(np.array(options, np.int64), links.astype(np.int64), sewers.numbers("flow_m3d", least=0))
