"""A laid-out project as the layers `pipes` and `pumps`, and as long sections."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from cwgeo.arrays import Floats, Ints
from cwgeo.sewers import levels
from cwgeo.sewers.design import Pipes
from cwgeo.sewers.hydraulics import KWH_PER_M3_M, peak_factor
from cwgeo.sewers.project import Catchment, LaidOut, Project
from cwgeo.sewers.works import outfalls

PIPE_COLUMNS = [
    *("site", "kind", "role", "flow_m3d", "peak_m3d", "diameter_mm", "length_m"),
    *("ground_up_m", "ground_down_m", "invert_up_m", "invert_down_m", "depth_max_m", "cost"),
]
PUMP_COLUMNS = ["site", "kind", "flow_m3d", "peak_m3d", "head_m", "power_kw", "energy_kwh_yr", "cost"]
LONGEST_REACH_M = 250  # a pipe's two levels describe it well only if it is short
TRUNK_HOMES = 50


def _frame(parts: list[pd.DataFrame], columns: list[str], project: Project) -> gpd.GeoDataFrame:
    frame = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
    frame = frame.reindex(columns=[*columns, "geometry"])
    frame = frame.astype({name: object if name in ("site", "kind", "role") else float for name in columns})
    frame = frame.round({name: 2 for name in columns if not name.endswith("m3d")})
    return gpd.GeoDataFrame(frame, geometry=frame["geometry"].to_numpy(object), crs=project.region.sites.crs)


def _catchments(laid: LaidOut) -> list[tuple[str, Catchment]]:
    sites = laid.layout.site_ids(laid.project.problem)
    return [(site, catchment) for site, catchment in zip(sites, laid.catchments, strict=True) if catchment]


def pipe_layer(laid: LaidOut, footprints: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Pipes drawn downstream: the sewers, the homes' laterals, and the outfalls."""
    project, parts = laid.project, []
    for site, catchment in _catchments(laid):
        parts += [
            part.assign(site=site) for part in (_reaches(catchment, project), _laterals(catchment, project))
        ]
    parts.append(_outfalls(laid, footprints))
    return _frame([part for part in parts if len(part)], PIPE_COLUMNS, project)


def _reaches(catchment: Catchment, project: Project) -> pd.DataFrame:
    """Runs of straight pipes with one flow, size and kind."""
    pipes = catchment.pipes
    below, each = pipes.parent.clip(0), np.arange(len(pipes.parent))
    along_m = levels.climbed(pipes.parent, pipes.length_m, np.zeros(len(each)))
    ends_reach = np.isin(each, catchment.feature_node) | (np.bincount(below[1:], minlength=len(each)) != 1)
    continues = (below > 0) & ~ends_reach[below] & (pipes.pumped_m3d[below] == 0)
    for alike in (pipes.gravity, pipes.diameter_mm, along_m // LONGEST_REACH_M):
        continues &= alike == alike[below]
    lowest = levels.climbed(
        pipes.parent, np.where(continues, 0, -np.inf), np.where(continues, 0.0, each)
    ).astype(int)
    order = 1 + np.lexsort((-each[1:], lowest[1:]))  # by reach, from its top down
    if not len(order):
        return pd.DataFrame()
    first = np.flatnonzero(np.diff(lowest[order], prepend=-1))
    top, bottom = order[first], lowest[order[first]]
    reach = np.searchsorted(bottom, lowest[order])
    vertices = np.argsort(np.concatenate([reach, np.arange(len(top))]), kind="stable")
    xy = pipes.xy[np.concatenate([order, below[bottom]])][vertices]
    depth_m = np.fmax(pipes.ground_m - pipes.invert_up_m, pipes.ground_m[below] - pipes.invert_down_m)
    flow = project.study.flow
    trunk = pipes.flow_m3d[top] >= TRUNK_HOMES * flow.people_per_home * flow.per_person_m3d
    return pd.DataFrame(
        {
            "kind": np.where(pipes.gravity[top], "gravity", "pressure"),
            "role": np.where(below[bottom] == 0, "inlet", np.where(trunk, "trunk", "collection")),
            "flow_m3d": pipes.flow_m3d[top],
            "peak_m3d": pipes.peak_m3d[top],
            "diameter_mm": pipes.diameter_mm[top],
            "length_m": np.add.reduceat(pipes.length_m[order], first),
            "ground_up_m": pipes.ground_m[top],
            "ground_down_m": pipes.ground_m[below[bottom]],
            "invert_up_m": pipes.invert_up_m[top],
            "invert_down_m": pipes.invert_down_m[bottom],
            "depth_max_m": np.fmax.reduceat(depth_m[order], first),
            "cost": np.add.reduceat(pipes.pipe_cost[order], first),
            "geometry": shapely.linestrings(
                xy, indices=np.concatenate([reach, np.arange(len(top))])[vertices]
            ),
        }
    )


def _straight(start_xy: Floats, end_xy: Floats, flow_m3d: Floats, project: Project) -> dict[str, object]:
    return {
        "flow_m3d": flow_m3d,
        "peak_m3d": flow_m3d * peak_factor(flow_m3d / project.study.flow.per_person_m3d),
        "length_m": np.linalg.norm(start_xy - end_xy, axis=1),
        "geometry": shapely.linestrings(np.stack([start_xy, end_xy], axis=1)),
    }


def _laterals(catchment: Catchment, project: Project) -> pd.DataFrame:
    laterals = catchment.laterals
    apart = (laterals.start_xy != laterals.end_xy).any(axis=1)
    frame = pd.DataFrame(
        _straight(laterals.start_xy[apart], laterals.end_xy[apart], laterals.flow_m3d[apart], project)
    )
    kind = "pressure" if project.study.sewers.system == "pressure" else "gravity"
    cost = frame["length_m"] * project.stock.price_per_m(project.lateral_mm)
    return frame.assign(kind=kind, role="lateral", diameter_mm=project.lateral_mm, cost=cost)


def _outfalls(laid: LaidOut, footprints: gpd.GeoDataFrame) -> pd.DataFrame:
    """They are drawn from the footprint, but costed from the inlet, since footprints are placed last."""
    project, options = laid.project, laid.layout.options
    length_m, diameter_mm, _ = (
        values[options] for values in outfalls(project.problem, project.region, project.stock)
    )
    has = length_m > 0
    ids = np.array(laid.layout.site_ids(project.problem), object)[has]
    end_xy = project.region.sites.set_index("site").loc[ids, ["outfall_x", "outfall_y"]].to_numpy(float)
    lines = shapely.shortest_line(
        footprints.set_index("site").geometry[ids].to_numpy(), shapely.points(end_xy)
    )
    start_xy = shapely.get_coordinates(shapely.get_point(lines, 0))
    frame = pd.DataFrame(_straight(start_xy, end_xy, laid.layout.inflow_m3d(project.problem)[has], project))
    cost = length_m[has] * project.stock.price_per_m(diameter_mm[has])
    return frame.assign(
        site=ids,
        kind="outfall",
        role="outfall",
        diameter_mm=diameter_mm[has],
        length_m=length_m[has],
        cost=cost,
    )


def pump_layer(laid: LaidOut) -> gpd.GeoDataFrame:
    """Lift stations, and the places where a few homes' own pumps feed a main."""
    sewers, parts = laid.project.study.sewers, []
    for site, catchment in _catchments(laid):
        pipes = catchment.pipes
        at = (pipes.pump_cost > 0) | ((pipes.pumped_m3d > 0) & (sewers.system != "pressure"))
        columns = {
            "site": site,
            "kind": np.where(pipes.pump_cost[at] >= sewers.lift_station, "lift station", "home pumps"),
            "flow_m3d": pipes.pumped_m3d[at],
            "peak_m3d": pipes.pump_peak_m3d[at],
            "head_m": pipes.head_m[at],
            "power_kw": (pipes.pump_peak_m3d * pipes.head_m)[at] * KWH_PER_M3_M / 24 / sewers.pump_efficiency,
            "energy_kwh_yr": pipes.energy_kwh_yr[at],
            "cost": pipes.pump_cost[at],
            "geometry": shapely.points(pipes.xy[at]),
        }
        parts += [pd.DataFrame(columns)] if at.any() else []
    return _frame(parts, PUMP_COLUMNS, laid.project)


def long_sections(laid: LaidOut) -> pd.DataFrame:
    """The longest run to each wetland from its far end: two rows a pipe, where all its ground is known."""
    parts = []
    for site, catchment in _catchments(laid):
        pipes = catchment.pipes
        run = _longest_run(pipes)
        ends = np.column_stack([run, pipes.parent[run]]).ravel()
        if len(run) and np.isfinite(pipes.ground_m[ends]).all():
            pump = np.column_stack(
                [pipes.pumped_m3d[run] > 0, (pipes.parent[run] == 0) & (pipes.pumped_m3d[0] > 0)]
            )
            columns = {
                "site": site,
                "chainage_m": np.repeat(np.cumsum(np.append(0, pipes.length_m[run])), 2)[1:-1],
                "ground_m": pipes.ground_m[ends],
                "invert_m": np.column_stack([pipes.invert_up_m[run], pipes.invert_down_m[run]]).ravel(),
                "kind": np.repeat(np.where(pipes.gravity[run], "gravity", "pressure"), 2),
                "pump": pump.ravel(),
            }
            parts.append(pd.DataFrame(columns).round(2).drop_duplicates())
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _longest_run(pipes: Pipes) -> Ints:
    run = [int(levels.climbed(pipes.parent, pipes.length_m, np.zeros(len(pipes.parent))).argmax())]
    while run[-1] > 0:
        run.append(int(pipes.parent[run[-1]]))
    return np.array(run[:-1], np.int64)
