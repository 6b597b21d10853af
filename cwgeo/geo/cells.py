"""A wetland's cells within its footprint: an access way, then each bed's cells with berms between them."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from cwgeo.arrays import Geometries, Ints
from cwgeo.geo.footprints import ACCESS_M

SHARE_FOR_ACCESS = 0.3  # at most, of the ground that is not bed


def cells_in(
    footprint: shapely.Geometry, inlet: shapely.Point, beds_m2: Sequence[float], counts: Sequence[int]
) -> tuple[Geometries, Ints]:
    """The cells, which hold the beds' true area, and each one's bed. Water runs away from the inlet."""
    origin, ahead, across = _sides(footprint, inlet)
    whole_m2 = abs(ahead) * abs(across)
    spare = max(0.0, 1 - sum(beds_m2) / whole_m2)
    start = min(ACCESS_M / abs(ahead), SHARE_FOR_ACCESS * spare)
    filled, corners = math.sqrt((1 - spare) / (1 - start)), []
    depths = (1 - start) * np.array(beds_m2) / sum(beds_m2)
    for depth, count in zip(depths, counts, strict=True):
        rows = int(np.clip(round(math.sqrt(count * depth * abs(ahead) / abs(across) / 2)), 1, count))
        for columns in map(len, np.array_split(np.arange(count), rows)):
            row_depth = depth * columns / count
            middles = origin + ahead * (start + row_depth / 2) + across * (np.arange(columns) + 0.5) / columns
            half = (
                filled
                / 2
                * (ahead * row_depth * np.array([-1, 1, 1, -1]) + across / columns * np.array([-1, -1, 1, 1]))
            )
            corners.append(middles[:, None] + half)
            start += row_depth
    placed = np.vstack(corners)
    return shapely.polygons(np.stack([placed.real, placed.imag], axis=-1)), np.repeat(
        np.arange(len(counts)), counts
    )


def _sides(footprint: shapely.Geometry, inlet: shapely.Point) -> tuple[complex, complex, complex]:
    """A corner of the side nearest to the inlet, the way from that side to the far one, and that side."""
    if shapely.get_num_coordinates(footprint) > 5:  # without the way that leads to it
        footprint = (
            footprint.buffer(-ACCESS_M / 2 - 0.01, join_style="mitre").buffer(
                ACCESS_M / 2 + 0.01, join_style="mitre"
            )
            or footprint
        )
    xy = shapely.get_coordinates(shapely.oriented_envelope(footprint))
    side = int(shapely.distance(inlet, shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))).argmin())
    corners = np.roll(xy[:-1] @ [1, 1j], -side)
    return corners[0], corners[3] - corners[0], corners[1] - corners[0]
