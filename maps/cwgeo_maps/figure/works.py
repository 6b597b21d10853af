"""The plan itself: service areas, sources, sewers and wetlands."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from cwgeo.arrays import Floats
from cwgeo_maps import palette
from cwgeo_maps.figure.shapes import fill, stroke
from cwgeo_maps.folder import PlanFolder
from cwgeo_maps.palette import class_colours

AREA_ALPHA = 0.17
PRESSURE_DASHES = (0, (2.4, 1))
OUTFALL_LINE: dict[str, Any] = {"linewidth": 0.9, "linestyle": (0, (0.1, 2))}
MOST_LABELS = 120
LONGEST_LABEL = 24
HALO = [withStroke(linewidth=2, foreground=palette.PAPER)]
LABEL_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


def draw_works(
    axes: Axes, plan: PlanFolder, stretches: gpd.GeoDataFrame, *, close_on: str | None = None
) -> None:
    """Draw everything at its true size. A view `close_on` a site shows its land, and no service areas."""
    areas, features = plan.layers["service_areas"], plan.layers["source_features"]
    sites, wetlands = plan.layers["candidate_sites"], plan.layers["wetlands"]
    if close_on:
        land = sites.geometry[sites["site"] == close_on]
        fill(axes, land, facecolor="none", edgecolor=palette.SITE_OUTLINE, linewidth=0.7, zorder=5)
    else:
        fill(axes, areas.geometry, facecolor=class_colours(areas["colour"]), alpha=AREA_ALPHA, zorder=2.3)
    _sewers(axes, stretches)
    points, dot_pt = features.representative_point(), 3.0 if close_on else source_dot_pt(len(features))
    colours = class_colours(features["colour"])
    rim = {"edgecolors": palette.PAPER, "linewidths": dot_pt / 9}
    axes.scatter(points.x, points.y, dot_pt**2, colours, zorder=8, **rim)  # type: ignore[arg-type]
    if (pumps := plan.optional("pumps")) is not None:
        size_pt = 6.0 if close_on else min(5.0, 0.8 * source_dot_pt(len(pumps)) + 1)
        look = {"marker": "v", "edgecolors": palette.PAPER, "linewidths": 0.3, "zorder": 8.5}
        axes.scatter(pumps.geometry.x, pumps.geometry.y, size_pt**2, palette.INK, **look)  # type: ignore[arg-type]
    colours = class_colours(wetlands["colour"])
    fill(axes, wetlands.geometry, facecolor=colours, edgecolor=palette.INK, linewidth=0.9, zorder=9)


def _sewers(axes: Axes, stretches: gpd.GeoDataFrame) -> None:
    for kind, rows in stretches.groupby("kind"):
        width_pt = palette.sewer_width_pt(rows["flow_m3d"].to_numpy(), stretches["flow_m3d"].max())
        if kind == "outfall":
            stroke(axes, rows.geometry, color=palette.OUTFALL.symbol, **OUTFALL_LINE, zorder=5.5)
            continue
        dashes = {"linestyle": PRESSURE_DASHES, "capstyle": "butt"} if kind == "pressure" else {}
        colours = class_colours(rows["colour"])
        stroke(axes, rows.geometry, color=palette.PAPER, linewidth=width_pt + 0.8, zorder=6)
        stroke(axes, rows.geometry, color=colours, linewidth=width_pt, zorder=7, **dashes)


def source_dot_pt(count: int) -> float:
    """Dots shrink as they grow in number."""
    return float(np.clip(75 / np.sqrt(max(count, 1)), 1.7, 4.5))


def draw_markers(axes: Axes, wetlands: gpd.GeoDataFrame, m_per_pt: float) -> None:
    """Mark the wetlands too small to see, and name as many as there is room for, the largest first."""
    wetlands = wetlands.sort_values("flow_m3d", ascending=False, kind="stable")
    xy = shapely.get_coordinates(wetlands.representative_point().to_numpy())
    marker_pt = float(np.clip(55 / np.sqrt(len(wetlands)), 4.5, 8))
    side_pt = np.sqrt(wetlands.area.to_numpy()) / m_per_pt
    for name, kind in palette.WORKS_TYPES.items():
        rows = (known_types(wetlands) == name) & (side_pt < marker_pt)
        axes.scatter(
            xy[rows, 0],
            xy[rows, 1],
            marker_pt**2,
            class_colours(wetlands["colour"][rows]),
            marker=kind.symbol,
            edgecolors=palette.INK,
            linewidths=1,
            path_effects=[withStroke(linewidth=2.6, foreground=palette.PAPER)],
            zorder=10,
        )
    if len(wetlands) <= MOST_LABELS:
        _label(axes, wetlands["site"].tolist(), xy, np.maximum(side_pt, marker_pt) / 2 + 1.5)


def known_types(wetlands: gpd.GeoDataFrame) -> np.ndarray:
    """Each wetland's type; a table of options may bring types that have no symbol."""
    return np.where(wetlands["type"].isin(palette.WORKS_TYPES), wetlands["type"], "other")


def shortened(name: str) -> str:
    """A site's name, cut to fit on a map."""
    return name if len(name) <= LONGEST_LABEL else f"{name[: LONGEST_LABEL - 1]}…"


def _label(axes: Axes, names: list[str], xy: Floats, radius_pt: Floats) -> None:
    radius_px = (radius_pt - 1) * axes.figure.dpi / 72
    taken = [Bbox([at - r, at + r]) for at, r in zip(axes.transData.transform(xy), radius_px, strict=True)]
    for name, (x, y), offset_pt in zip(names, xy, radius_pt, strict=True):
        for right, up in LABEL_SIDES:
            label = axes.annotate(
                shortened(name),
                (x, y),
                (right * offset_pt, up * offset_pt),
                textcoords="offset points",
                ha=("center", "left", "right")[right],
                va=("center", "bottom", "top")[up],
                size=7 if len(names) <= 50 else 6,
                weight="bold",
                path_effects=HALO,
                zorder=11,
            )
            box = label.get_window_extent()
            if not box.count_overlaps(taken) and axes.bbox.count_contains(box.corners()) == 4:
                taken.append(box)
                break
            label.remove()
