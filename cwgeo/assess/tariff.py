"""A Tariff: a study's sizes and prices, from which a network is both searched for and billed."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from cwgeo.arrays import Floats, Geometries, Ints
from cwgeo.costs.bill import Item, Valuation
from cwgeo.costs.sewers import connection_bills, home_pump_bills, outfall_bills, pipe_bills, pump_bills
from cwgeo.costs.works import discharges, footprints_m2, option_bills
from cwgeo.geo.region import Region
from cwgeo.hydraulics.bands import FlowBands, flow_bands
from cwgeo.hydraulics.pipes import PUMP_LOSSES_M, PipeStock, peak_m3d
from cwgeo.links.loading import with_load_limits
from cwgeo.links.problem import Problem
from cwgeo.network.problem import Prices, Rules

SIDES_SAVED = 0.7  # an outfall starts about this many of a footprint's sides nearer its water than the inlet


@dataclass(frozen=True, eq=False)
class Tariff:
    """Arrays by option follow the problem's options."""

    problem: Problem
    region: Region

    @cached_property
    def limited(self) -> Problem:
        """The problem with its beds' load limits as further pollutants."""
        return with_load_limits(self.problem)

    @cached_property
    def stock(self) -> PipeStock:
        """The pipes that can be bought."""
        return PipeStock(self.region.study.sewers)

    @cached_property
    def bands(self) -> FlowBands:
        """Sizes by flow."""
        total_m3d = float(self.problem.sources.flow_m3d.sum())
        if per_km := self.region.study.sewers.infiltration_m3d_per_km:  # as if every street had a sewer
            total_m3d += per_km * (self.region.streets.length.sum() + self.region.joins.length.sum()) / 1000
        return flow_bands(self.stock, self.region.study.flow.per_person_m3d, total_m3d)

    @cached_property
    def valuation(self) -> Valuation:
        """What a bill is worth."""
        return Valuation(self.region.study.finance)

    @cached_property
    def sites(self) -> gpd.GeoDataFrame:
        """The region's sites, by id and in the problem's order."""
        return self.region.sites.set_index("site").loc[list(self.problem.sites.ids)]

    def site_column(self, name: str) -> Floats:
        """Numbers by site; NaN where the region does not say."""
        return self.sites.reindex(columns=[name])[name].to_numpy(float)

    @cached_property
    def option_bills(self) -> Floats:
        """Each option's bill, without its outfall."""
        reuse, land_per_m2 = self.sites["reuse"].to_numpy(bool), self.site_column("land_per_m2")
        return option_bills(self.problem.options, reuse, land_per_m2, self.region.study)

    @cached_property
    def outfall_mm(self) -> Floats:
        """Each option's outfall; NaN where it has none."""
        options, sites = self.problem.options, self.sites
        has = (
            discharges(options) & (sites["outfall_x"].notna() & ~sites["reuse"]).to_numpy(bool)[options.site]
        )
        peak = peak_m3d(options.capacity_m3d, self.region.study.flow.per_person_m3d)
        return np.where(has, self.stock.gravity_mm(peak), np.nan)

    @cached_property
    def bills_with_outfalls(self) -> tuple[Floats, Floats]:
        """Each option's bill with its likely outfall, and with the shortest that it could have."""
        water = shapely.points(self.sites[["outfall_x", "outfall_y"]].fillna(0).to_numpy(float))
        site = self.problem.options.site
        return self.bills_to(np.arange(len(site)), water[site])

    def bills_to(self, rows: Ints, water: Geometries) -> tuple[Floats, Floats]:
        """The same two bills for these rows of the options, each with its outfall to a point of `water`."""
        options, sites, study = self.problem.options, self.sites, self.region.study
        least_m = shapely.distance(sites.geometry.to_numpy()[options.site[rows]], water)
        inlet_m = shapely.distance(shapely.points(sites[["inlet_x", "inlet_y"]])[options.site[rows]], water)
        likely_m = np.maximum(least_m, inlet_m - SIDES_SAVED * np.sqrt(footprints_m2(options, study)[rows]))
        has, per_m = np.isfinite(self.outfall_mm[rows]), self.stock.price_per_m(self.outfall_mm[rows])
        likely, least = (
            self.option_bills[rows] + outfall_bills(length_m * has, per_m, study.sewers)
            for length_m in (likely_m, least_m)
        )
        likely[has, Item.CROSSINGS] += self._outfall_crossings(options.site[rows][has], water[has])
        return likely, least

    def _outfall_crossings(self, sites: Ints, water: Geometries) -> Floats:
        """From each site's inlet to each point. Many options share one way."""
        ways = np.column_stack(
            [self.sites[["inlet_x", "inlet_y"]].to_numpy()[sites], shapely.get_coordinates(water)]
        )
        if self.region.barriers is None or not len(ways):
            return np.zeros(len(ways))
        ways, way = np.unique(ways, axis=0, return_inverse=True)
        return self.region.crossable.dry().cost(shapely.linestrings(ways.reshape(-1, 2, 2)))[way.ravel()]

    @cached_property
    def prices(self) -> Prices:
        """The prices of the search."""
        bands, sewers, goal = self.bands, self.region.study.sewers, self.valuation.goal

        def per_m(diameter_mm: Floats, *, lateral: bool, pressure: bool) -> Floats:
            price = self.stock.price_per_m(diameter_mm)
            return pipe_bills(1.0, price, sewers, lateral=lateral, pressure=pressure) @ goal

        return Prices(
            bands.most_m3d,
            gravity_per_m=per_m(bands.gravity_mm, lateral=False, pressure=False),
            pressure_per_m=per_m(bands.pressure_mm, lateral=False, pressure=True),
            gravity_lateral_per_m=per_m(bands.lateral_mm, lateral=True, pressure=False),
            pressure_lateral_per_m=per_m(bands.pressure_mm, lateral=True, pressure=True),
            friction=bands.friction,
            station=pump_bills(bands.station_cost, sewers) @ goal,
            connection=float(connection_bills(1.0, sewers) @ goal),
            home_pump=float(home_pump_bills(1.0, sewers) @ goal),
        )

    def rules(self, *, has_heights: bool) -> Rules:
        """How pipes may lie. With no heights at all, nothing is lifted."""
        sewers = self.region.study.sewers
        return Rules(
            sewers.least_slope,
            sewers.least_depth_m,
            sewers.most_depth_m,
            max(sewers.inlet_depth_m, sewers.least_depth_m),
            sewers.most_head_m - PUMP_LOSSES_M,
            by_gravity=sewers.system != "pressure",
            by_pressure=has_heights or sewers.system == "pressure",
        )
