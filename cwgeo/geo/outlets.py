"""Where water could go: receiving waters for effluent, and existing plants for sewage."""

import geopandas as gpd
import numpy as np
import shapely

from cwgeo.arrays import Floats
from cwgeo.errors import InputError
from cwgeo.inputs import osm
from cwgeo.inputs.layers import disjoint_message, geometries, inner_points, read_layer
from cwgeo.notes import warn
from cwgeo.study import Study
from cwgeo.study.inputs import Layer

M3D_PER_MGD = 3785.41
FARTHEST_WATER_M = 20_000


def outfall_points(spec: Layer | None, inlet_xy: Floats, near: gpd.GeoSeries) -> Floats:
    """For each site, the nearest point of a receiving water; NaN without any."""
    if spec is not None:
        near = near.buffer(FARTHEST_WATER_M)
        table = read_layer(spec, ["points", "lines", "polygons"], near=near, from_osm=osm.Extract.streams)
        waters = geometries(table)[shapely.intersects(geometries(table), near.iloc[0])]
        if len(waters):
            inlets = shapely.points(inlet_xy)
            ways = shapely.shortest_line(inlets, waters[shapely.STRtree(waters).nearest(inlets)])
            return shapely.get_coordinates(shapely.get_point(ways, 1)).round(2)
        if len(table):
            raise InputError(disjoint_message(spec.path, table.frame.geometry, "the study", near))
        warn(f"{spec.path.name} holds no receiving water.")
    return np.full(inlet_xy.shape, np.nan)


def read_plants(study: Study, near: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """Existing plants as points, with the columns `plant` and `spare_m3d`."""
    spec = study.plants
    if spec is None:
        return gpd.GeoDataFrame(
            {"plant": np.empty(0, object), "spare_m3d": np.empty(0)}, geometry=[], crs=near.crs
        )
    table = read_layer(spec, ["points", "polygons"], near=near, expect=[spec.id])
    close = table.take(shapely.intersects(geometries(table), near.iloc[0]))
    if len(table) and not len(close):
        raise InputError(disjoint_message(spec.path, table.frame.geometry, "the study", near))
    ids = close.ids(spec.id) if spec.id else [str(row) for row in close.frame.index]
    capacity = close.numbers(spec.capacity_m3d or spec.capacity_mgd or "", least=0, optional=True)
    spare_m3d = capacity * (1 if spec.capacity_m3d else M3D_PER_MGD)
    if spec.people_served:
        people = close.numbers(spec.people_served, least=0, optional=True, whole=True)
        spare_m3d = spare_m3d - people * study.alternatives.plant_per_person_m3d
    else:
        warn(f"{spec.path.name}: without `people_served`, all of each plant's capacity counts as spare.")
    if unknown := np.isnan(spare_m3d).sum():
        warn(
            f"{spec.path.name}: {unknown} plants lack a capacity or a head count, so none of theirs is spare."
        )
    points = shapely.points(shapely.get_coordinates(inner_points(geometries(close))).round(2))
    columns = {"plant": np.array(ids, object), "spare_m3d": np.nan_to_num(spare_m3d).clip(0).round(1)}
    return gpd.GeoDataFrame(columns, geometry=points, crs=near.crs)
