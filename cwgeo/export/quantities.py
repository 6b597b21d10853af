"""A project's figures for summary.json, and its bill of quantities as a spreadsheet."""

import io
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font

from cwgeo.io.records import Record
from cwgeo.sewers.project import LaidOut
from cwgeo.sewers.works import option_types
from cwgeo.treatment.costs import Item

GOOD_CELL_M, GOOD_NOISE_M, GOOD_COVER = 31, 0.5, 0.9


def _rounded(items: dict[str, float]) -> dict[str, float]:
    return {name: round(float(dollars), 2) for name, dollars in items.items()}


def project_figures(laid: LaidOut, pipes: gpd.GeoDataFrame, pumps: gpd.GeoDataFrame) -> Record:
    """`network_cost`, `present_worth`, and under `project` what they are made of."""
    project, bill = laid.project, laid.bill
    valuation, study = project.valuation, project.study
    worth, homes = float(bill @ valuation.present_worth), float(project.homes.sum())
    sites = project.region.sites.set_index("site").loc[laid.layout.site_ids(project.problem)]
    needs_none = np.isin(option_types(project.problem)[laid.layout.options], ["existing_plant", "onsite"])
    heights, heights_note = _trust_in_heights(laid)
    details = {
        "system": study.sewers.system,
        "minimised": study.finance.minimise,
        "homes": round(homes, 1),
        "years": study.finance.years,
        "discount_rate": study.finance.discount_rate,
        "annual": round(float(bill @ valuation.annual), 2),
        "monthly_per_home": round(worth / valuation.annuity / 12 / homes, 2),
        "disposal_costed": bool((sites["outfall_x"].notna() | sites["reuse"] | needs_none).all()),
        "heights": heights,
        "heights_note": heights_note,
        "pipe_m": round(float(pipes["length_m"][~pipes["role"].isin(["lateral", "outfall"])].sum())),
        "estimated_pipe_m": round(_estimated_m(laid)),
        "pumps": len(pumps),
        "lift_stations": int((pumps["kind"] == "lift station").sum()),
        "capital": _rounded(valuation.capital_items(bill)),
        "running": _rounded(valuation.running_items(bill)),
        "worth": _rounded({name: bill @ weights for name, weights in valuation.parts.items()}),
    }
    return {
        "network_cost": round(float(bill @ valuation.capital), 2),
        "present_worth": round(worth, 2),
        "project": details,
    }


def _estimated_m(laid: LaidOut) -> float:
    price = float(laid.project.stock.price_per_m(laid.project.smallest_mm))
    return float(laid.bill[Item.ESTIMATED_PIPES]) / price if price else 0.0


def _trust_in_heights(laid: LaidOut) -> tuple[str, str]:
    terrain = laid.project.region.facts["terrain"]
    ground_m = np.concatenate([np.empty(0), *(each.pipes.ground_m for each in laid.catchments if each)])
    known = float(np.isfinite(ground_m).mean()) if len(ground_m) else 1.0
    if terrain is None or known == 0:
        return (
            "none",
            "The ground's height is unknown, so it is taken to fall just enough and no lift is costed.",
        )
    note = f"Heights come from a DEM of {terrain['cell_m']:.0f} m cells"
    note += f" that scatters by {terrain['noise_m']:.1f} m; it was smoothed."
    if known < 0.995:
        note += f" It misses {1 - known:.0%} of the pipes, where gravity is assumed."
    if terrain["cell_m"] <= GOOD_CELL_M and terrain["noise_m"] <= GOOD_NOISE_M and known >= GOOD_COVER:
        return "good", f"{note} That is good for planning, but no survey."
    return (
        "rough",
        f"{note} It shows ridges and valleys, but not pipe grades, so the count of pumps is rough.",
    )


def write_quantities(laid: LaidOut, pipes: gpd.GeoDataFrame, pumps: gpd.GeoDataFrame, path: Path) -> None:
    """Write the bill of quantities: in all, by wetland, and the pipes and pumps of each."""
    project, valuation, sites = (
        laid.project,
        laid.project.valuation,
        laid.layout.site_ids(laid.project.problem),
    )
    options = project.problem.options.take(laid.layout.options)
    street = ~pipes["role"].isin(["lateral", "outfall"])
    quantity = {
        Item.WETLANDS.label: (options.area_m2.sum(), "m² of bed"),
        Item.PIPES.label: (pipes["length_m"][street].sum(), "m"),
        Item.ESTIMATED_PIPES.label: (_estimated_m(laid), "m"),
        Item.OUTFALLS.label: (pipes["length_m"][pipes["role"] == "outfall"].sum(), "m"),
        Item.PUMPS.label: (len(pumps), "on the mapped pipes; the cost includes those estimated"),
        Item.HOUSE_CONNECTIONS.label: (_connected_homes(laid), "homes, with their laterals"),
    }
    capital = valuation.capital_items(laid.bill)
    totals = [(name, *quantity.get(name, (None, None)), dollars) for name, dollars in capital.items()]
    by_site = [
        {
            "site": site,
            "option": option,
            **valuation.capital_items(bill),
            "whole project": bill @ valuation.capital,
        }
        for site, option, bill in zip(sites, options.ids, laid.bills, strict=True)
    ]
    worth = [(name, laid.bill @ weights) for name, weights in valuation.parts.items()]
    sheets = {
        "Capital": pd.DataFrame(
            [*totals, ("whole project", None, None, sum(capital.values()))],
            columns=["item", "quantity", "unit", "dollars"],
        ),
        "By wetland": pd.DataFrame(by_site, columns=["site", "option", *capital, "whole project"]).fillna(0),
        "Pipes": pipes.groupby(["site", "role", "kind", "diameter_mm"], as_index=False)[
            ["length_m", "cost"]
        ].sum(),
        "Pumps": pd.DataFrame(pumps.drop(columns="geometry")),
        "Running": pd.DataFrame(
            valuation.running_items(laid.bill).items(), columns=["item", "dollars a year"]
        ),
        "Present worth": pd.DataFrame(
            [*worth, ("present worth", laid.bill @ valuation.present_worth)], columns=["part", "dollars"]
        ),
    }
    path.write_bytes(_workbook(sheets))


def _connected_homes(laid: LaidOut) -> float:
    project, links = laid.project, laid.project.problem.links.take(laid.layout.links)
    share = laid.layout.flow_m3d / project.problem.sources.flow_m3d[links.source].clip(1e-300)
    return float((share * project.homes[links.source]) @ project.sewered[links.site])


def _workbook(sheets: dict[str, pd.DataFrame]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for title, frame in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row, values in enumerate([frame.columns, *frame.itertuples(index=False)], 1):
            for column, value in enumerate(values, 1):
                if isinstance(value, str):
                    cell = sheet.cell(row, column, re.sub(r"[\x00-\x1f]", " ", value))
                    cell.data_type, cell.font = "s", Font(bold=row == 1)  # a name such as =1+1 stays text
                elif pd.notna(value):
                    cell = sheet.cell(row, column, round(float(value), 2))
                    cell.number_format = "#,##0" if abs(value) >= 50 else "0.0#"
        for cells in sheet.columns:
            sheet.column_dimensions[cells[0].column_letter].width = min(
                50, 4 + max(len(str(cell.value)) for cell in cells)
            )
    book.save(content := io.BytesIO())
    return content.getvalue()
