"""A scheme's bill of quantities as a spreadsheet."""

import io
import re
from pathlib import Path

import geopandas as gpd
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font

from cwgeo.assess.scheme import Scheme
from cwgeo.costs.bill import Item


def write_quantities(scheme: Scheme, layers: dict[str, gpd.GeoDataFrame], path: Path) -> None:
    """Write the bill of quantities: in all, by wetland, and the pipes and pumps of each."""
    problem, valuation, pipes, pumps = (
        scheme.tariff.problem,
        scheme.tariff.valuation,
        layers["pipes"],
        layers["pumps"],
    )
    sites, options = scheme.layout.site_ids(problem), problem.options.take(scheme.layout.options)
    connected = layers["connections"].query("service == 'sewer'")
    street = ~pipes["role"].isin(["lateral", "outfall"])
    quantity = {
        Item.WETLANDS.label: (options.area_m2.sum(), "m² of bed"),
        Item.PIPES.label: (pipes["length_m"][street].sum(), "m"),
        Item.CROSSINGS.label: (len(layers["crossings"]), "crossings"),
        Item.MANHOLES.label: (scheme.sewerage.manholes, "manholes, by length of gravity sewer"),
        Item.OUTFALLS.label: (pipes["length_m"][pipes["role"] == "outfall"].sum(), "m"),
        Item.PUMPS.label: (pumps["units"].sum(), "lift stations and homes' pumps"),
        Item.HOUSE_CONNECTIONS.label: (connected["units"].sum(), "connections, with their laterals"),
        Item.ONSITE_SYSTEMS.label: (scheme.corridors.connections["units"][scheme.onsite].sum(), "systems"),
    }
    capital = valuation.capital_items(scheme.bill)
    totals = [(name, *quantity.get(name, (None, None)), dollars) for name, dollars in capital.items()]
    by_site = [
        {
            "site": site,
            "option": option,
            **valuation.capital_items(bill),
            "whole project": bill @ valuation.capital,
        }
        for site, option, bill in zip(sites, options.ids, scheme.bills, strict=True)
    ]
    if (own := scheme.onsite_bill).any():
        by_site.append(
            {
                "site": "on site",
                "option": "",
                **valuation.capital_items(own),
                "whole project": own @ valuation.capital,
            }
        )
    worth = [(name, scheme.bill @ weights) for name, weights in valuation.parts.items()]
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
            valuation.running_items(scheme.bill).items(), columns=["item", "dollars a year"]
        ),
        "Present worth": pd.DataFrame(
            [*worth, ("present worth", scheme.bill @ valuation.present_worth)], columns=["part", "dollars"]
        ),
    }
    path.write_bytes(_workbook(sheets))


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
