"""The case study's own pictures."""

from pathlib import Path
from typing import Any

import geopandas as gpd
from matplotlib.figure import Figure
from PIL import Image

from cwgeo.study.models import MODELS

WIDTH_PX = 1300
BLUE, ORANGE, GREEN, PINK, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"


def shrink(origin: Path, destination: Path) -> None:
    """Copy a picture at a size that suits a repository."""
    with Image.open(origin) as picture:
        picture.thumbnail((WIDTH_PX, 2 * WIDTH_PX), Image.Resampling.LANCZOS)
        small = picture.convert("RGB")
    small.save(destination, optimize=True)


def draw_sites(problem: Path, path: Path) -> None:
    """Sources by their people, and the candidate sites, over the streets."""
    area, served, streets, sources, sites = (
        gpd.read_file(problem / "region.gpkg", layer=name)
        for name in ("area", "served", "streets", "sources", "sites")
    )
    figure = Figure((6, 9.5), dpi=130, layout="constrained")
    axes = figure.subplots()
    served.clip(area).plot(ax=axes, color="#d9d9e6")
    streets.force_2d().clip(area.envelope).plot(ax=axes, color="#bbbbbb", linewidth=0.2)
    area.boundary.plot(ax=axes, color=GREY, linewidth=0.7)
    axes.fill([], [], color="#d9d9e6", label="Cities and towns, taken as sewered")
    size = sources["population"] / 25
    label = "Sources; area by people"
    axes.scatter(sources.geometry.x, sources.geometry.y, size, BLUE, alpha=0.55, lw=0, label=label, zorder=3)
    axes.scatter(sites["inlet_x"], sites["inlet_y"], 7, ORANGE, "D", lw=0, label="Candidate sites", zorder=4)
    west, south = area.total_bounds[:2]
    axes.plot([west, west + 10_000], [south - 2000] * 2, color="black")
    axes.text(west + 11_000, south - 2000, "10 km; north is up", va="center", fontsize=8)
    axes.set_axis_off()
    figure.legend(loc="outside upper center", frameon=False, fontsize=9)
    figure.supxlabel("Data: US Census Bureau, NASA SRTM", fontsize=8)
    figure.savefig(path)
    shrink(path, path)


def draw_models(rows: list[dict[str, Any]], path: Path) -> None:
    """Cost against pass rates, on fitted and on fresh samples."""
    figure = Figure((10, 4), dpi=130, layout="constrained")
    worst, joint = figure.subplots(1, 2, sharey=True)
    styles = {"cost": (GREY, "s"), "reliable": (BLUE, "D"), "box": (ORANGE, "o"), "concave": (PINK, "v")}
    for model, (colour, marker) in (styles | {"joint": (GREEN, "^")}).items():
        own = [row for row in rows if row["model"] == model]
        millions = [row["cost"] / 1e6 for row in own]
        for axes, key in ((worst, "fresh_worst"), (joint, "fresh_joint")):
            axes.plot(millions, [100 * row[key] for row in own], color=colour, marker=marker, label=model)
        if not MODELS[model].minimises_cost:
            joint.plot(
                millions,
                [100 * row["objective"] for row in own],
                ":",
                color=colour,
                marker=marker,
                mfc="none",
            )
    worst.set(title="The worst wetland, on fresh samples", ylabel="Months that pass, %", ylim=(-3, 103))
    joint.set(title="All wetlands together; dotted: the model's own figure")
    for axes in (worst, joint):
        axes.set_xlabel("Wetlands and links, $ million")
        axes.grid(color="#e5e5e5")
        axes.spines[["top", "right"]].set_visible(False)
    worst.legend(frameon=False, loc="lower right")
    figure.savefig(path)
