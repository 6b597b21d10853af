"""The legend, which lists only what the map shows."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cwgeo_maps import palette
from cwgeo_maps.figure.bearings import round_down
from cwgeo_maps.figure.works import AREA_ALPHA, known_types
from cwgeo_maps.folder import PlanFolder

Rows = list[tuple[Any, str]]


def draw_legend(
    figure: Figure, plan: PlanFolder, largest_m3d: float, top_left: tuple[float, float]
) -> Legend:
    """Draw the legend down from a point, in fractions of the figure."""
    groups = {
        "Wetlands": _wetlands(plan),
        "Coloured by their wetland": _served(plan),
        "Sewer flow": _sewers(largest_m3d),
        "Land screened out": _screens(plan),
        "Base map": _base(plan),
    }
    rows: Rows = []
    headings = []
    for heading, members in groups.items():
        if members:
            headings.append(len(rows))
            rows += [(Patch(visible=False), heading), *members]
    legend = figure.legend(
        [handle for handle, _ in rows],
        [label for _, label in rows],
        loc="upper left",
        bbox_to_anchor=top_left,
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0)},
        frameon=False,
        fontsize=8.5,
        borderpad=0,
        borderaxespad=0,
        labelspacing=0.55,
    )
    for row in headings:  # flush with the symbols
        legend.get_texts()[row].set(weight="bold", x=-2.8 * 8.5 * figure.dpi / 72)
    return legend


def _wetlands(plan: PlanFolder) -> Rows:
    built = set(known_types(plan.layers["wetlands"]))
    markers: Rows = [
        (Line2D([], [], ls="", marker=kind.symbol, ms=7, mfc="#c8ccd0", mec=palette.INK), kind.label)
        for name, kind in palette.WETLAND_TYPES.items()
        if name in built
    ]
    return [*markers, (Patch(fc="#c8ccd0", ec=palette.INK), "Footprint, true to size")]


def _served(plan: PlanFolder) -> Rows:
    colours = palette.CLASS_COLOURS[: min(3, len(plan.layers["wetlands"]))]
    dots = tuple(Line2D([], [], ls="", marker="o", ms=4, mew=0, color=colour) for colour in colours)
    tints = tuple(Patch(fc=colour, alpha=AREA_ALPHA * 1.3) for colour in colours)
    return [
        (dots, "Homes" if plan.facts["features_are_homes"] else "Sources"),
        (tints, "Service areas, roughly"),
    ]


def _sewers(largest_m3d: float) -> Rows:
    if not largest_m3d > 0:
        return []
    flows_m3d = round_down(largest_m3d) / np.array([20, 4, 1])
    flows_m3d = np.array([round_down(flow * 1.001) for flow in flows_m3d])
    return [
        (Line2D([], [], lw=width, color=palette.MUTED_INK, solid_capstyle="butt"), f"{flow:,g} m³/d")
        for flow, width in zip(flows_m3d, palette.sewer_width_pt(flows_m3d, largest_m3d), strict=True)
    ]


def _screens(plan: PlanFolder) -> Rows:
    shown = {
        palette.SCREENS.get(reason, palette.OTHER_SCREEN) for reason in plan.layers["screened_land"]["reason"]
    }
    kinds = (*palette.SCREENS.values(), palette.OTHER_SCREEN)
    return [(Patch(fc=kind.symbol), kind.label) for kind in kinds if kind in shown]


def _base(plan: PlanFolder) -> Rows:
    rows: Rows = [
        (Line2D([], [], lw=0.8, color=palette.STREET), "Streets"),
        (Line2D([], [], lw=0.8, color=palette.BOUNDARY, ls=(0, (6, 3))), "Study area"),
    ]
    if plan.relief_file:
        rows.append((tuple(Patch(fc=grey) for grey in ("#f3f2ee", "#e2e2de", "#d0d0ce")), "Shaded relief"))
    return rows
