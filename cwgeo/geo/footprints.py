"""A wetland's footprint: its true area, on its site's land, at the sewer's inlet."""

import math

import numpy as np
import shapely

from cwgeo.arrays import Floats

LENGTH_TO_WIDTH = (1.6, 1.0, 2.5)  # in order of preference
ANGLES = np.radians([0, 90, 30, 60, 120, 150])
STEPS = 15  # positions tried along each axis
INLET_SLACK_M = 10  # further off, the sewer would stop short of its wetland


def footprint(land: shapely.Geometry, inlet_xy: Floats, area_m2: float) -> shapely.Geometry:
    """A rectangle beside the inlet where one fits; otherwise the land nearest to the inlet."""
    shapely.prepare(land)
    side_m = math.sqrt(area_m2)
    inlet = shapely.Point(inlet_xy)
    offsets = np.stack(np.meshgrid(*[np.linspace(-side_m, side_m, STEPS)] * 2), axis=-1).reshape(-1, 1, 1, 2)
    for ratio in LENGTH_TO_WIDTH:
        corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) * side_m / 2
        turned = np.outer(np.exp(1j * ANGLES), corners.real * ratio**0.5 + 1j * corners.imag / ratio**0.5)
        rectangles = shapely.polygons(
            (inlet_xy + offsets + np.stack([turned.real, turned.imag], axis=-1)).reshape(-1, 4, 2)
        )
        fitting = rectangles[shapely.covers(land, rectangles)]
        if len(fitting):
            gap_m = shapely.distance(fitting, inlet)
            off_centre_m = shapely.distance(shapely.centroid(fitting), inlet)
            pick = np.argmin(gap_m + 1e-3 * off_centre_m.round(1))
            if gap_m[pick] <= INLET_SLACK_M:
                return fitting[pick]
    return _grown(land, inlet_xy, area_m2)


def _grown(land: shapely.Geometry, inlet_xy: Floats, area_m2: float) -> shapely.Geometry:
    """The land inside the square around the inlet that holds `area_m2`, in one piece if possible."""
    in_one_piece = shapely.get_num_geometries(land) == 1

    def within(half_m: float) -> shapely.Geometry:
        part = shapely.intersection(land, shapely.box(*(inlet_xy - half_m), *(inlet_xy + half_m)))
        return (
            shapely.multipolygons([piece for piece in shapely.get_parts(part) if piece.area > 0])
            or shapely.Polygon()
        )

    def largest(shape: shapely.Geometry) -> shapely.Geometry:
        return max(shapely.get_parts(shape), key=shapely.area, default=shape) if in_one_piece else shape

    for measure in (largest, lambda shape: shape):  # pieces can merge with a jump in area
        low_m, high_m = 0.0, shapely.hausdorff_distance(land, shapely.Point(inlet_xy)) + 1
        for _ in range(40):
            middle_m = (low_m + high_m) / 2
            low_m, high_m = (
                (middle_m, high_m) if measure(within(middle_m)).area < area_m2 else (low_m, middle_m)
            )
        shape = measure(within(high_m))
        if shape.area <= area_m2 * 1.001:
            break
    return shape
