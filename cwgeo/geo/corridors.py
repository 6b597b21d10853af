"""Corridors: where pipes may run, from each building along the streets to each site's inlet."""

from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from cwgeo.arrays import Bools, Floats, Geometries, Ints
from cwgeo.geo.barriers import Barriers
from cwgeo.geo.caveats import has_good_heights
from cwgeo.geo.homes import PlacedHomes, place_homes
from cwgeo.geo.laterals import other_laterals
from cwgeo.geo.lots import placed_lots_m2
from cwgeo.geo.region import Region
from cwgeo.geo.soils import on_soils
from cwgeo.geo.street_graph import StreetGraph, chains, without_dead_ends
from cwgeo.study import Study

REACH_M, ROUGH_REACH_M = 60, 120  # between nodes; the longer where neither homes nor grades are known
LEAST_PIPE_M = 0.1
AMOUNTS = ["dwellings", "users", "population", "flow_m3d"]
COLUMNS = ["connection", "feature", "source", "units", *AMOUNTS, "placed", "priority", "onsite", "lot_m2"]


@dataclass(frozen=True, eq=False)
class Corridors:
    """Nodes, arcs in the direction of flow and sorted by tail, and the connections at the nodes.

    `connections` has `node` and the COLUMNS; its `source` is a position, and `lot_m2` is each unit's.
    With soils it has `dispersal_mm_d` too.
    """

    xy: Floats
    ground_m: Floats
    off_street: Bools
    tail: Ints
    head: Ints
    line: Geometries  # from either end
    inlet: Ints  # by site
    connections: pd.DataFrame

    @property
    def length_m(self) -> Floats:
        """The length of each arc."""
        return shapely.length(self.line)

    @cached_property
    def own_street(self) -> Ints:
        """By connection, the node at which its shortest lateral meets the street."""
        street, arcs = (
            np.arange(len(self.xy)),
            np.flatnonzero(self.off_street[self.tail] & ~self.off_street[self.head]),
        )
        arcs = arcs[np.argsort(-self.length_m[arcs], kind="stable")]
        street[self.tail[arcs]] = self.head[arcs]
        return street[self.connections["node"].to_numpy()]

    def downstream(self, arcs: Ints) -> Geometries:
        """The lines of these arcs, from tail to head."""
        lines = self.line[arcs]
        starts = shapely.get_coordinates(shapely.get_point(lines, 0))
        return np.where((starts == self.xy[self.tail[arcs]]).all(axis=1), lines, shapely.reverse(lines))

    def crossing_cost(self, barriers: Barriers) -> Floats:
        """What each arc's crossings cost to build."""
        return (
            barriers.cost(self.downstream(np.arange(len(self.tail))))
            if barriers.frame is not None
            else 0 * self.length_m
        )

    def with_arcs(self, tail: Ints, head: Ints, line: Geometries | None = None) -> "Corridors":
        """The same with further arcs, straight unless `line` says. Of two with the same ends, the shorter."""
        line = shapely.linestrings(self.xy[np.column_stack([tail, head])]) if line is None else line
        tail, head, line = np.append(self.tail, tail), np.append(self.head, head), np.append(self.line, line)
        order = np.lexsort((shapely.length(line), head, tail))
        order = order[np.diff(tail[order] * len(self.xy) + head[order], prepend=-1) > 0]
        order = order[tail[order] != head[order]]
        return replace(self, tail=tail[order], head=head[order], line=line[order])


def node_ids(nodes: Ints) -> np.ndarray:
    """What nodes are called in a plan's files."""
    return np.array([f"N{node + 1}" for node in nodes.tolist()], object)


class _Sketch:
    """The streets as a graph that nodes can be added to."""

    def __init__(self, graph: StreetGraph) -> None:
        self.xy, self.ground_m, self.edges = graph.xy, graph.height_m, graph.edges

    def add(self, xy: Floats, ground_m: Floats) -> Ints:
        first = len(self.xy)
        self.xy, self.ground_m = np.vstack([self.xy, xy]), np.append(self.ground_m, ground_m)
        return np.arange(first, len(self.xy))

    def cut(self, street: Ints, share: Floats) -> Ints:
        """The node at a share of the way along each pair of nodes, added where there is none."""
        share = np.where(street[:, 0] < street[:, 1], share, 1 - share).round(6)
        street, inner = np.sort(street, axis=1), (share > 0) & (share < 1)
        cuts, cut = np.unique(np.column_stack([street, share])[inner], axis=0, return_inverse=True)
        (one, other), part = cuts[:, :2].astype(np.int64).T, cuts[:, 2]
        added = self.add(
            (self.xy[one] + part[:, None] * (self.xy[other] - self.xy[one])).round(2),
            (self.ground_m[one] + part * (self.ground_m[other] - self.ground_m[one])).round(2),
        )
        code = one * len(self.xy) + other
        first, last = np.diff(code, prepend=-1) > 0, np.diff(code, append=-1) != 0
        whole = self.edges[~np.isin(self.edges @ [len(self.xy), 1], code)]
        pieces = np.column_stack([np.where(first, one, added - 1), added])
        self.edges = np.vstack([whole, pieces, np.column_stack([added, other])[last]])
        node = np.where(share == 0, street[:, 0], street[:, 1])
        node[inner] = added[cut.ravel()]
        return node


def corridors_of(region: Region, flow_m3d: pd.Series, site_ids: tuple[str, ...]) -> Corridors:
    """The corridors for these sources, by id with their flows, and these sites.

    They are laid out for all the region's sites, so that a node keeps its id whichever of them are on offer.
    """
    graph = region.graph
    sketch, sites = _Sketch(graph), region.sites
    features = _features(region, flow_m3d)
    if region.facts["features_are_homes"]:
        home = graph.node_near(features[["x", "y"]].to_numpy())
        tap = _street_beside(region, home)
        connections = features.assign(
            connection=features["feature"], units=1, placed=False, lot_m2=features["ground_m2"]
        )
    else:
        homes = place_homes(region, features, features["users"].to_numpy())
        connections, (home, tap) = _placed_rows(features, homes, region.study), _placed_nodes(sketch, homes)
    gate = graph.node_near(sites[["inlet_x", "inlet_y"]].to_numpy())
    approach = _street_beside(region, gate)
    inlet = sketch.add(_inlet_points(sites, sketch.xy[approach]), graph.height_m[gate])

    is_exact = region.facts["features_are_homes"] or has_good_heights(region.facts["terrain"])
    spacing_m = REACH_M if is_exact else ROUGH_REACH_M
    one, other, line = _reaches(sketch, np.append(tap, approach), spacing_m)
    kept = np.unique(np.concatenate([one, other, home, tap, approach, inlet]))
    one, other, home, tap, approach, inlet = (
        np.searchsorted(kept, nodes) for nodes in (one, other, home, tap, approach, inlet)
    )
    off_street = np.isin(np.arange(len(kept)), home[home != tap])
    table = pd.DataFrame(connections[COLUMNS]).assign(node=home).reset_index(drop=True)
    if region.soils is not None:
        table = on_soils(table, sketch.xy[kept[home]], region.soils, region.study)
    none = np.empty(0, np.int64)
    bare = Corridors(sketch.xy[kept], sketch.ground_m[kept], off_street, none, none, line[:0], inlet, table)
    corridors = bare.with_arcs(np.append(one, other), np.append(other, one), np.tile(line, 2))
    corridors = corridors.with_arcs(np.append(home, approach), np.append(tap, inlet))
    if region.study.sewers.share_laterals and region.facts["features_are_homes"]:
        streets = np.unique(np.concatenate([one, other, tap]))
        corridors = corridors.with_arcs(*other_laterals(corridors.xy, home, tap, streets))
    if region.crossable.forbids:
        allowed = np.isfinite(region.crossable.cost(corridors.line))
        corridors = replace(
            corridors, **{name: getattr(corridors, name)[allowed] for name in ("tail", "head", "line")}
        )
    return replace(corridors, inlet=inlet[pd.Index(sites["site"]).get_indexer(site_ids)])


def _features(region: Region, flow_m3d: pd.Series) -> gpd.GeoDataFrame:
    """The features with their dwellings, and with flows that follow any edit of sources.csv.

    `users` are equivalent dwellings: a school or a works counts by its flow.
    """
    study, features = region.study, region.features
    factor = features["source"].map(flow_m3d / features.groupby("source")["flow_m3d"].sum())
    by_flow = (
        features["flow_m3d"] / study.growth.factor / study.flow.per_person_m3d / study.flow.people_per_home
    )
    dwellings = (
        features["dwellings"].fillna(features["population"] / study.flow.people_per_home).fillna(by_flow)
    )
    return features.assign(
        source=flow_m3d.index.get_indexer(features["source"]),
        flow_m3d=features["flow_m3d"] * factor,
        dwellings=dwellings * factor,
        users=dwellings.where(dwellings > 0, by_flow) * factor,
    )[factor > 0]


def _street_beside(region: Region, nodes: Ints) -> Ints:
    """For each node at the end of a join, the node where that meets the street; else the node itself."""
    graph = region.graph
    start, neighbour = graph.graph.indptr, graph.graph.indices
    joined = np.isin(nodes, graph.node_at(shapely.get_coordinates(region.joins.geometry)))
    return np.where(joined & (np.diff(start)[nodes] == 1), neighbour[start[nodes]], nodes)


def _placed_rows(features: gpd.GeoDataFrame, homes: PlacedHomes, study: Study) -> pd.DataFrame:
    rows = features.iloc[homes.feature].reset_index(drop=True)
    share = homes.units / np.bincount(homes.feature, homes.units)[homes.feature]
    return rows.assign(
        connection=rows["feature"] + "/" + (rows.groupby(homes.feature).cumcount() + 1).astype(str),
        units=homes.units,
        **{name: rows[name] * share for name in AMOUNTS},
        placed=True,
        lot_m2=placed_lots_m2(
            rows["ground_m2"].to_numpy() * share / homes.units, homes.street_m, study
        ).round(),
    )


def _placed_nodes(sketch: _Sketch, homes: PlacedHomes) -> tuple[Ints, Ints]:
    """Nobody knows where a placed home stands, so it gets its street's height."""
    tap = sketch.cut(homes.street, homes.share)
    home, apart = tap.copy(), np.linalg.norm(homes.xy - sketch.xy[tap], axis=1) >= LEAST_PIPE_M
    home[apart] = sketch.add(homes.xy[apart], sketch.ground_m[tap[apart]])
    return home, tap


def _inlet_points(sites: gpd.GeoDataFrame, street_xy: Floats) -> Floats:
    """Each site's inlet, moved onto its land where a point was given beside it."""
    ways = shapely.shortest_line(sites.geometry.to_numpy(), shapely.points(sites[["inlet_x", "inlet_y"]]))
    xy = shapely.get_coordinates(shapely.get_point(ways, 0)).round(2)
    return xy + LEAST_PIPE_M * (xy == street_xy).all(axis=1, keepdims=True)


def _reaches(sketch: _Sketch, needed: Ints, spacing_m: float) -> tuple[Ints, Ints, Geometries]:
    """The streets that can matter, as lines between junctions, needed nodes, and levels every so often."""
    is_needed = np.isin(np.arange(len(sketch.xy)), needed)
    edges = without_dead_ends(sketch.edges, is_needed)
    node, chain = chains(edges, is_needed)
    if not len(node):
        return node, node, np.empty(0, object)
    opens, closes = np.diff(chain, prepend=-1) > 0, np.diff(chain, append=-1) != 0
    step_m = np.linalg.norm(np.diff(sketch.xy[node], axis=0, prepend=0), axis=1) * ~opens
    total_m = np.bincount(chain, step_m)[chain]
    along_m = np.cumsum(step_m) - np.cumsum(step_m)[opens][chain]
    part = np.floor(along_m / total_m.clip(1e-9) * np.rint(total_m / spacing_m) + 1e-6)
    known = np.isfinite(sketch.ground_m[node])
    last_known = known & ~(np.roll(known, 1) & np.roll(known, -1))
    stop = np.flatnonzero(opens | closes | last_known | (np.diff(part, prepend=0) > 0))
    start, end = stop[:-1][~closes[stop[:-1]]], stop[1:][~closes[stop[:-1]]]
    reach = np.repeat(np.arange(len(start)), end - start + 1)
    vertex = start[reach] + np.arange(len(reach)) - np.searchsorted(reach, reach)
    return node[start], node[end], shapely.linestrings(sketch.xy[node[vertex]], indices=reach)
