"""A layout as a project: a pipe network for each wetland, and the bill of it all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from cwgeo.arrays import Bools, Floats, Ints, rows_by_group
from cwgeo.geo.network import Network
from cwgeo.plan import Layout
from cwgeo.problem import Problem
from cwgeo.region import Region
from cwgeo.sewers.design import Pipes, design_pipes
from cwgeo.sewers.hydraulics import PipeStock
from cwgeo.sewers.laterals import followed, neighbours_to_join
from cwgeo.sewers.trees import TreeGrower
from cwgeo.sewers.works import option_bills, option_types
from cwgeo.treatment.costs import Item, Valuation, bill_of

UPHILL_TRIED = (0.0, 10.0, 40.0)  # metres of pipe that a metre of climb is worth
LATERAL_MM = 100


@dataclass(frozen=True, eq=False)
class Laterals:
    """By feature: where its lateral starts and ends, and what it carries. Only a home's has a length."""

    start_xy: Floats
    end_xy: Floats
    flow_m3d: Floats
    street_node: Ints  # where its flow enters the streets


@dataclass(frozen=True, eq=False)
class Catchment:
    """The pipes to one wetland, and the laterals by which its features join them."""

    pipes: Pipes
    laterals: Laterals
    feature_node: Ints  # positions in `pipes`
    bill: Floats


class Project:
    """Lays and prices the sewers of any layout of one problem."""

    def __init__(self, problem: Problem, region: Region, network: Network | None = None) -> None:
        self.problem, self.region, self.study = problem, region, region.study
        self.stock = PipeStock(self.study.sewers)
        self.valuation = Valuation(
            self.study.finance, homes_have_pumps=self.study.sewers.system == "pressure"
        )
        minimise = self.study.finance.minimise
        self.goal = self.valuation.capital if minimise == "capital" else self.valuation.present_worth
        self.option_bills = option_bills(problem, region, self.stock)
        onsite = np.bincount(problem.options.site, option_types(problem) == "onsite", len(problem.sites.ids))
        self.sewered: Bools = onsite == 0

        lines = np.concatenate([region.streets.geometry.to_numpy(), region.joins.geometry.to_numpy()])
        self.network = network = network or Network.from_lines(lines)
        self._grower = TreeGrower(network)
        sites = region.sites.set_index("site").loc[list(problem.sites.ids)]
        self.inlet_node = self._nodes(sites[["inlet_x", "inlet_y"]].to_numpy())
        features = region.features
        source = pd.Index(problem.sources.ids).get_indexer(features["source"])
        self.features_of_source = rows_by_group(source + 1, len(problem.sources.ids) + 1)[1:]
        flow_m3d = features["flow_m3d"].to_numpy()
        self.feature_share = flow_m3d / np.bincount(source + 1, flow_m3d)[source + 1]
        self.feature_xy = features[["x", "y"]].to_numpy()
        self.feature_node, self.lateral_m = self._nodes(self.feature_xy), np.zeros(len(features))
        self.homes_known = bool(region.facts["features_are_homes"])
        if self.homes_known:  # the sewer ends at the street, and the rest is the home's lateral
            start, neighbour = network.graph.indptr, network.graph.indices
            joined = np.isin(
                self.feature_node, network.node_at(shapely.get_coordinates(region.joins.geometry))
            )
            alone = joined & (np.diff(start)[self.feature_node] == 1)
            self.feature_node = np.where(alone, neighbour[start[self.feature_node]], self.feature_node)
            self.lateral_m = np.linalg.norm(self.feature_xy - network.xy[self.feature_node], axis=1)
        self._neighbour = neighbours_to_join(
            self.feature_xy, self.lateral_m * self.study.sewers.share_laterals
        )

        home_m3d = self.study.flow.per_person_m3d * self.study.flow.people_per_home
        self.homes = problem.sources.flow_m3d / self.study.growth.factor / home_m3d
        street_m = region.sources.set_index("source").loc[list(problem.sources.ids), "street_m"].to_numpy()
        self.estimated_m = np.minimum(street_m, self.homes * self.study.sewers.most_street_m_per_home)
        self.estimated_m *= not self.homes_known
        self.source_bills = self._source_bills()
        self._laid: dict[tuple[int, bytes, bytes, bool], Catchment | None] = {}

    def _nodes(self, xy: Floats) -> Ints:
        nodes = self.network.node_at(xy)
        if (absent := nodes < 0).any():
            nodes[absent] = self.network.edges[self.network.nearest_edge(xy[absent]), 0]
        return nodes

    def _source_bills(self) -> Floats:
        """What it costs to connect each source's homes, wherever they drain."""
        sewers = self.study.sewers
        known_m = np.array([self.lateral_m[features].sum() for features in self.features_of_source])
        laterals_m = known_m if self.homes_known else self.homes * sewers.lateral_m
        by_gravity = sewers.system != "pressure" and self.region.facts["terrain"] is not None
        # Without any heights no pump is costed, mapped or not.
        pumps = by_gravity * self.estimated_m / sewers.estimated_m_per_station * sewers.lift_station
        upkeep = sewers.upkeep_per_m_yr * self.estimated_m + sewers.upkeep_per_home_yr * self.homes
        return bill_of(
            {
                Item.ESTIMATED_PIPES: self.estimated_m * self.stock.price_per_m(self.smallest_mm),
                Item.PUMPS: pumps,
                Item.HOUSE_CONNECTIONS: self.homes * sewers.connection_per_home
                + laterals_m * self.stock.price_per_m(self.lateral_mm),
                Item.SEWER_UPKEEP: upkeep + sewers.pump_upkeep_share * pumps,
            }
        )

    @property
    def smallest_mm(self) -> float:
        """The smallest street sewer of the study's system."""
        sewers = self.study.sewers
        return float(self.stock.sizes_mm[0]) if sewers.system == "pressure" else sewers.least_gravity_mm

    @property
    def lateral_mm(self) -> float:
        """The pipe from a home to the street."""
        return min(self.smallest_mm, LATERAL_MM)

    def catchment(
        self, site: int, sources: Ints, flow_m3d: Floats, *, quick: bool = False, shared: bool = True
    ) -> Catchment | None:
        """The cheapest of a few trees that bring these flows to a site; None where no sewer is needed.

        `quick` tries one tree. Unless `shared`, each feature merely takes its shortest way.
        """
        sources, flow_m3d = sources[flow_m3d > 0], flow_m3d[flow_m3d > 0]
        if not self.sewered[site] or not len(sources):
            return None
        groups = [self.features_of_source[source] for source in sources]
        features = np.concatenate(groups)
        feature_m3d = self.feature_share[features] * np.repeat(flow_m3d, [len(group) for group in groups])
        share = flow_m3d / self.problem.sources.flow_m3d[sources]
        laterals = self._laterals(features, feature_m3d)
        spared_m = self.lateral_m[features] - np.linalg.norm(laterals.start_xy - laterals.end_xy, axis=1)
        homes_bill = share @ self.source_bills[sources]
        spared = spared_m @ np.repeat(share, [len(group) for group in groups]) * self.homes_known
        homes_bill[Item.HOUSE_CONNECTIONS] -= spared * self.stock.price_per_m(self.lateral_mm)
        one_tree = quick or self.study.sewers.route == "shortest"
        trees = [(uphill, True) for uphill in UPHILL_TRIED[: 1 if one_tree else None] if shared]
        tried = []
        for uphill, sharing in trees if one_tree and shared else [*trees, (0.0, False)]:
            tree = self._grower.grow(
                self.inlet_node[site], laterals.street_node, uphill=uphill, shared=sharing
            )
            if sharing and not quick:
                tree = self._grower.shortened(tree, uphill=uphill)
            nodes, parent, terminals = tree.nodes, tree.parent, tree.terminals
            if (apart := np.flatnonzero(terminals < 0)).size:  # a link added by hand, which no street follows
                nodes = np.append(nodes, laterals.street_node[apart])
                terminals[apart] = len(parent) + np.arange(len(apart))
                parent = np.append(parent, np.zeros(len(apart), np.int64))
            inflow_m3d = np.bincount(terminals, feature_m3d, len(nodes)).astype(float)
            xy, ground_m = self.network.xy[nodes], self.network.height_m[nodes]
            pipes = design_pipes(parent, xy, ground_m, inflow_m3d, self.stock, self.study.flow)
            bill = self._pipe_bill(
                pipes, float(share @ self.estimated_m[sources]), len(features) > len(sources)
            )
            tried.append(Catchment(pipes, laterals, terminals, bill + homes_bill))
        return min(tried, key=lambda catchment: catchment.bill @ self.goal)

    def _laterals(self, features: Ints, flow_m3d: Floats) -> Laterals:
        """A home joins its neighbour only if both drain to the same wetland."""
        each, place = np.arange(len(features)), np.full(len(self._neighbour), -1)
        place[features] = each
        neighbour = place[self._neighbour[features]]
        neighbour = np.where(neighbour < 0, each, neighbour)
        last, carried_m3d = followed(neighbour, flow_m3d)
        xy, node = self.feature_xy[features], self.feature_node[features]
        end_xy = np.where((neighbour == each)[:, None], self.network.xy[node], xy[neighbour])
        return Laterals(xy, end_xy if self.homes_known else xy, carried_m3d, node[last])

    def _pipe_bill(self, pipes: Pipes, estimated_m: float, blocks_known: bool) -> Floats:
        sewers, laid_m, pumps = self.study.sewers, pipes.length_m.sum(), pipes.pump_cost.sum()
        # Pipes from block to block already run along some of the streets that the estimate counts.
        counted_m = min(laid_m, estimated_m) * blocks_known
        bill = np.zeros(len(Item))
        bill[Item.PIPES], bill[Item.PUMPS] = pipes.pipe_cost.sum(), pumps
        bill[Item.ESTIMATED_PIPES] = -counted_m * self.stock.price_per_m(self.smallest_mm)
        bill[Item.SEWER_UPKEEP] = (
            sewers.upkeep_per_m_yr * (laid_m - counted_m) + sewers.pump_upkeep_share * pumps
        )
        bill[Item.ENERGY] = pipes.energy_kwh_yr.sum() * self.study.finance.energy_per_kwh
        return bill

    def lay(self, layout: Layout, *, shared: bool = True) -> "LaidOut":
        """Every wetland's network and bill."""
        links, catchments = self.problem.links, []
        bills = self.option_bills[layout.options].copy()
        members = rows_by_group(layout.wetland_of_link(self.problem), len(layout.options))
        for wetland, site in enumerate(self.problem.options.site[layout.options]):
            sources, flow_m3d = (
                links.source[layout.links[members[wetland]]],
                layout.flow_m3d[members[wetland]],
            )
            key = int(site), sources.tobytes(), flow_m3d.tobytes(), shared
            if key not in self._laid:  # a plan is laid several times, and a county's trees take seconds
                self._laid[key] = self.catchment(site, sources, flow_m3d, shared=shared)
            catchments.append(catchment := self._laid[key])
            bills[wetland] += catchment.bill if catchment else 0
        return LaidOut(self, layout, catchments, bills)


@dataclass(frozen=True, eq=False)
class LaidOut:
    """A layout's catchments and bills, one for each wetland."""

    project: Project
    layout: Layout
    catchments: list[Catchment | None]
    bills: Floats

    @property
    def bill(self) -> Floats:
        """The bill of the whole."""
        return self.bills.sum(axis=0)

    @property
    def value(self) -> float:
        """What the study minimises: capital or present worth."""
        return float(self.bill @ self.project.goal)
