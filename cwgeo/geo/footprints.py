"""A wetland's footprint: its true area, on its site's land, with the sewer's inlet on its edge."""

import math

import geopandas as gpd
import numpy as np
import shapely

from cwgeo.arrays import Floats, Geometries
from cwgeo.notes import warn

LENGTH_TO_WIDTH = (1.6, 1.0, 1 / 1.6, 2.5, 1 / 2.5)  # in order of preference
TURNS = np.radians([0, *(side * step for step in range(15, 181, 15) for side in (1, -1))])
ACROSS = (0.5, 0.3, 0.7, 0.15, 0.85, 0.02, 0.98)  # where on its edge the inlet may be
GAP_M = 0.1  # an inlet on the land's very edge must not push the corners off it
INLET_ROOM_M = 2


def footprints(land: gpd.GeoSeries, inlet_xy: Floats, heading: Floats, areas_m2: Floats) -> Geometries:
    """Parcels never overlap, but the ground around two point sites can; the earlier footprint keeps it."""
    shapes, rooms = np.full(len(land), None), shapely.buffer(shapely.points(inlet_xy), INLET_ROOM_M)
    for place, ((name, ground), area_m2) in enumerate(zip(land.items(), areas_m2.clip(1), strict=True)):
        taken = np.append(shapes[:place], rooms[place + 1 :])
        taken = taken[shapely.intersects(taken, ground) & ~shapely.intersects_xy(taken, *inlet_xy[place])]
        clear = shapely.difference(ground, shapely.union_all(taken)) if len(taken) else ground
        if clear.area < area_m2 * (1 - 1e-4):
            warn(f"The wetland at {name} needs {area_m2:,.0f} m², and only {clear.area:,.0f} m² is clear.")
            clear = shapely.Point(inlet_xy[place]).buffer(2 * math.sqrt(area_m2), cap_style="square")
        shapes[place] = _footprint(clear, inlet_xy[place], complex(*heading[place]), area_m2)
    return shapes


def _footprint(
    land: shapely.Geometry, inlet_xy: Floats, heading: complex, area_m2: float
) -> shapely.Geometry:
    """A rectangle, as nearly straight ahead of the sewer as fits; otherwise the land nearest to the inlet."""
    shapely.prepare(land)
    angles = np.append(np.angle(heading) + TURNS, np.radians([0, 90, 180, 270]))
    ahead = np.exp(1j * angles[np.argsort(-np.cos(angles - np.angle(heading)).round(6), kind="stable")])
    ratio, across = (grid.reshape(-1, 1) for grid in np.meshgrid(LENGTH_TO_WIDTH, ACROSS))
    length_m, width_m = np.sqrt(area_m2 * ratio), np.sqrt(area_m2 / ratio)
    corners = GAP_M + length_m * [0, 1, 1, 0] + 1j * width_m * ([0, 0, 1, 1] - across)
    placed = (complex(*inlet_xy) + ahead[:, None, None] * corners).reshape(-1, 4)
    rectangles = shapely.polygons(np.stack([placed.real, placed.imag], axis=-1))
    fitting = rectangles[shapely.covers(land, rectangles)]
    return fitting[0] if len(fitting) else _grown(land, inlet_xy, area_m2)


def _grown(land: shapely.Geometry, inlet_xy: Floats, area_m2: float) -> shapely.Geometry:
    """The land inside the square around the inlet that holds `area_m2`, in one piece if possible."""
    inlet = shapely.Point(inlet_xy)

    def within(half_m: float) -> shapely.Geometry:
        part = shapely.intersection(land, shapely.box(*(inlet_xy - half_m), *(inlet_xy + half_m)))
        return shapely.MultiPolygon([piece for piece in shapely.get_parts(part) if piece.area > 0])

    def at_inlet(shape: shapely.Geometry) -> shapely.Geometry:
        return min(shapely.get_parts(shape), key=inlet.distance, default=shape)

    for measure in (at_inlet, lambda shape: shape):  # pieces can merge with a jump in area
        low_m, high_m = 0.0, shapely.hausdorff_distance(land, inlet) + 1
        for _ in range(40):
            middle_m = (low_m + high_m) / 2
            low_m, high_m = (
                (middle_m, high_m) if measure(within(middle_m)).area < area_m2 else (low_m, middle_m)
            )
        shape = measure(within(high_m))
        if abs(shape.area / area_m2 - 1) <= 1e-3:
            break
    return shape
