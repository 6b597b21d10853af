"""Sewers as stretches of street, each with all the flow that it carries to one wetland."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from cwgeo_maps.folder import PlanFolder

WIDTH_STEPS = 12
LEAST_VIEW_M = 100


def sewer_stretches(sewers: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Routes overlap; drawn one by one, a trunk would look like its largest branch."""
    xy, route = shapely.get_coordinates(sewers.geometry.to_numpy(), return_index=True)
    xy = xy.round(2)
    within = (route[1:] == route[:-1]) & (xy[1:] != xy[:-1]).any(axis=1)
    ends = ["x0", "y0", "x1", "y1"]
    steps = pd.DataFrame(np.hstack([xy[:-1], xy[1:]])[within], columns=ends).join(
        sewers[["site", "colour", "flow_m3d"]].iloc[route[1:][within]].reset_index(drop=True)
    )
    steps = steps.groupby(["site", "colour", *ends], as_index=False)["flow_m3d"].sum()
    lines = shapely.linestrings(steps[ends].to_numpy().reshape(-1, 2, 2))
    stretches = gpd.GeoDataFrame(steps.drop(columns=ends), geometry=lines, crs=sewers.crs)
    stretches = stretches.dissolve(["flow_m3d", "site"], as_index=False)
    return stretches.set_geometry(stretches.line_merge())


def laterals(plan: PlanFolder) -> gpd.GeoDataFrame:
    """The pipes from homes to the sewer in their street."""
    pipes = plan.optional("pipes")
    return plan.layers["sewers"].iloc[:0] if pipes is None else pipes[pipes["role"] == "lateral"]


def drawn_sewers(plan: PlanFolder) -> gpd.GeoDataFrame:
    """The pipes but for laterals, or else the links, with `site`, `colour`, `flow_m3d` and `kind`."""
    if "pipes" not in plan.layers and len(plan.layers["sewers"]):
        return sewer_stretches(plan.layers["sewers"]).assign(kind="link")
    pipes = plan.optional("pipes")
    if pipes is None or not len(pipes := pipes[pipes["role"] != "lateral"]):
        return plan.layers["sewers"].iloc[:0].assign(kind="link")
    # Pipes of like width are joined, so that dashes run on from one to the next.
    step = np.ceil(WIDTH_STEPS * np.sqrt(pipes["flow_m3d"] / max(pipes["flow_m3d"].max(), 1e-9)))
    groups = pipes.assign(step=step).groupby(["step", "site", "kind", "colour"], as_index=False, dropna=False)
    group = groups.ngroup().to_numpy()
    order = np.argsort(group, kind="stable")
    lines = shapely.multilinestrings(shapely.force_2d(pipes.geometry.to_numpy())[order], indices=group[order])
    rows = groups.agg(flow_m3d=("flow_m3d", "max"))
    return gpd.GeoDataFrame(rows, geometry=shapely.line_merge(lines), crs=pipes.crs)


def plan_bounds(plan: PlanFolder) -> np.ndarray:
    """West, south, east and north of what a map must show."""
    # A boundary that the study did not state is only a wide margin around the sources.
    outline = "boundary" if plan.study.area else "service_areas"
    framed = map(plan.optional, ["wetlands", "sewers", "pipes", "connections", "source_features", outline])
    shown = [layer.total_bounds for layer in framed if layer is not None]
    low, high = np.nanmin(shown, axis=0)[:2], np.nanmax(shown, axis=0)[2:]
    margin_m = np.maximum(0, LEAST_VIEW_M - (high - low)) / 2  # a lone home has no extent
    return np.concatenate([low - margin_m, high + margin_m])
