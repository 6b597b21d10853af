"""Sizing one tree of pipes: flows, gravity or pressure, levels, diameters and pumps."""

from dataclasses import dataclass

import numpy as np

from cwgeo.arrays import Bools, Floats, Ints
from cwgeo.sewers import levels
from cwgeo.sewers.hydraulics import KWH_PER_M3_M, PipeStock, friction_slope, peak_factor, pump_cost
from cwgeo.study.engineering import Flow

PUMP_LOSSES_M = 2.0  # in the wet well and the fittings


@dataclass(frozen=True, eq=False)
class Pipes:
    """By node of a tree: the pipe that leaves it, and the pump at it. The outlet, first, has no pipe.

    Levels are NaN where the ground is unknown. A node without a pump has a `pumped_m3d` of 0.
    """

    parent: Ints
    xy: Floats
    ground_m: Floats
    length_m: Floats
    flow_m3d: Floats
    peak_m3d: Floats
    gravity: Bools
    diameter_mm: Floats
    invert_up_m: Floats
    invert_down_m: Floats
    pipe_cost: Floats
    pumped_m3d: Floats
    pump_peak_m3d: Floats
    head_m: Floats
    pump_cost: Floats
    energy_kwh_yr: Floats


def design_pipes(
    parent: Ints, xy: Floats, ground_m: Floats, inflow_m3d: Floats, stock: PipeStock, flow: Flow
) -> Pipes:
    """Size a tree. Unknown ground is taken to fall just enough, so that no pump rests on a guess."""
    sewers = stock.sewers
    below = parent.clip(0)
    length_m = np.linalg.norm(xy - xy[below], axis=1)
    fall_m = sewers.least_slope * length_m
    flow_m3d = levels.gathered(parent, inflow_m3d)

    def peak_of(mean_m3d: Floats) -> Floats:
        return mean_m3d * peak_factor(mean_m3d / flow.per_person_m3d)

    def pump_for(mean_m3d: Floats) -> Floats:
        return pump_cost(mean_m3d / (flow.per_person_m3d * flow.people_per_home), peak_of(mean_m3d), sewers)

    from_outlet = np.where(parent < 0, 0, -np.inf)
    drop_m = np.where(np.isnan(ground_m - ground_m[below]), fall_m, ground_m - ground_m[below])
    surface_m = levels.climbed(parent, drop_m, from_outlet)
    if sewers.system == "pressure":
        mode, lifted = np.full(len(parent), levels.PRESSURE), False
    else:
        top = np.round(levels.climbed(parent, drop_m - fall_m, from_outlet) / levels.STEP_M).astype(np.int64)
        depths, inlet = (
            max(0, int((min(depth_m, sewers.most_depth_m) - sewers.least_depth_m) / levels.STEP_M + 1e-6) - 1)
            for depth_m in (sewers.most_depth_m, sewers.inlet_depth_m)
        )
        pumps = pump_for(flow_m3d), pump_for(inflow_m3d)
        mode, lifted = levels.choose_modes(parent, top, depths, inlet, length_m, *pumps)
    mode[0] = levels.STATION if lifted else levels.GRAVITY
    gravity = mode == levels.GRAVITY
    highest_m = surface_m - sewers.least_depth_m
    lowest_m, end_m = levels.inverts(parent, gravity, highest_m, fall_m)
    start_m = np.where(gravity, lowest_m, highest_m)

    peak_m3d = peak_of(flow_m3d)
    slope = np.maximum((start_m - end_m) / length_m.clip(0.01), sewers.least_slope)
    diameter_mm = np.where(gravity, stock.gravity_mm(peak_m3d, slope), stock.pressure_mm(peak_m3d))
    diameter_mm = levels.never_narrowing(parent, gravity, diameter_mm)

    # The level to which a main's water would rise: its pumps must reach it.
    loss_m = friction_slope(peak_m3d, diameter_mm / 1000, sewers.hazen_williams_c) * length_m
    discharges = mode[below] != levels.PRESSURE
    floor_m = np.where(discharges, np.maximum(highest_m, highest_m[below] + loss_m), highest_m)
    grade_m = levels.climbed(parent, np.where(discharges, -np.inf, loss_m), floor_m)
    under_pressure_m3d = np.bincount(below[1:], (flow_m3d * ~gravity)[1:], len(parent))
    pumped_m3d = np.where(mode == levels.STATION, flow_m3d, (flow_m3d - under_pressure_m3d) * ~gravity)
    pumped_m3d[pumped_m3d < 1e-9] = 0
    head_m = np.where(pumped_m3d > 0, grade_m - lowest_m + PUMP_LOSSES_M, 0)
    # A high lift takes several stations in a row. In a pressure system the first is the home's own unit.
    stations = (np.ceil(head_m / sewers.most_head_m) - (sewers.system == "pressure")).clip(0)
    return Pipes(
        parent,
        xy,
        ground_m,
        length_m,
        flow_m3d,
        peak_m3d,
        gravity,
        diameter_mm,
        ground_m - (surface_m - start_m),
        ground_m[below] - (surface_m[below] - end_m),
        length_m * stock.price_per_m(diameter_mm),
        pumped_m3d,
        peak_of(pumped_m3d),
        head_m,
        stations * pump_for(pumped_m3d),
        365 * pumped_m3d * head_m * KWH_PER_M3_M / sewers.pump_efficiency,
    )
