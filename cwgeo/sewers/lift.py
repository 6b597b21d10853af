"""What a link must lift, and what that adds to its cost."""

import numpy as np
import shapely

from cwgeo.arrays import Floats, Geometries
from cwgeo.sewers.hydraulics import peak_factor, pump_cost
from cwgeo.study import Study


def lift_cost(routes: Geometries, flow_m3d: Floats, study: Study) -> Floats:
    """For each route from a source with that flow, the pumps that it needs: none where gravity will do."""
    sewers, cost = study.sewers, np.zeros(len(routes))
    people = flow_m3d / study.flow.per_person_m3d
    each = pump_cost(people / study.flow.people_per_home, flow_m3d * peak_factor(people), sewers)
    for number, route in enumerate(routes):
        steps = np.diff(shapely.get_coordinates(route, include_z=True), axis=0)
        rise_m = np.nan_to_num(steps[:, 2] + sewers.least_slope * np.hypot(steps[:, 0], steps[:, 1]))
        level_m = np.concatenate([[0], np.cumsum(rise_m)])
        depth_m = sewers.least_depth_m + level_m - np.minimum.accumulate(level_m)
        if depth_m.max() > sewers.most_depth_m or depth_m[-1] > max(
            sewers.inlet_depth_m, sewers.least_depth_m
        ):
            stations = np.ceil(depth_m.max() / sewers.most_head_m) - (sewers.system == "pressure")
            cost[number] = stations * each[number]
    return cost
