"""From a study's layers to a Problem and its Region."""

import math
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
import shapely

from cwgeo.arrays import Floats, Ints, max_by_group
from cwgeo.errors import InfeasibleError, some
from cwgeo.geo.barriers import Barriers, read_barriers
from cwgeo.geo.caveats import screen_facts, terrain_facts, warn_of_weak_data
from cwgeo.geo.gather import gather_sources
from cwgeo.geo.land import ScreenedLand, land_grid, screen_land
from cwgeo.geo.links import choose_links, inlets, streets_and_joins
from cwgeo.geo.lots import ground_m2
from cwgeo.geo.outlets import find_outlets, outfall_points, read_plants, read_waters, water_lines
from cwgeo.geo.own_sites import own_sites, read_site_layer, with_land
from cwgeo.geo.pads import pads_of, slopes_of
from cwgeo.geo.parcels import parcel_obstacles, read_parcels, with_parcels
from cwgeo.geo.region import Region
from cwgeo.geo.screens import RECEIVING_WATER, Obstacle, read_obstacles
from cwgeo.geo.sites import LandNeed, derive_sites
from cwgeo.geo.soils import read_soils
from cwgeo.geo.sources import Features, read_features
from cwgeo.geo.street_graph import StreetGraph
from cwgeo.geo.streets import Streets, read_streets
from cwgeo.geo.terrain import Ground, read_ground
from cwgeo.hydraulics.lift import lift_cost, link_costs
from cwgeo.hydraulics.pipes import PipeStock
from cwgeo.inputs.monitoring import read_monitoring
from cwgeo.inputs.options import read_own_options
from cwgeo.inputs.plausibility import doubt_concentrations
from cwgeo.inputs.tables import Table
from cwgeo.links.problem import Links, Problem
from cwgeo.notes import collect_notes, progress, warn
from cwgeo.nouns import Options, Sites, Sources
from cwgeo.records import Record
from cwgeo.sizes import require_samples_within, require_within
from cwgeo.study import Study
from cwgeo.study.base import POLLUTANTS
from cwgeo.treatment.earthwork import with_earthwork
from cwgeo.treatment.influent import InfluentModel
from cwgeo.treatment.monitoring import typical_influent
from cwgeo.treatment.options import Catalogue
from cwgeo.treatment.permit import permit_of, permits_of
from cwgeo.treatment.repertoire import Repertoire, basis_of, judge_for

STREET_MARGIN_M = 3000  # a shortest way may leave the area
OWN_SITE_MARGIN_M = 50_000
PLANT_MARGIN_M = 30_000
PARCEL_MARGIN_M = 1000
HEIGHT_EVERY_M = 60


@dataclass(frozen=True, eq=False)
class _Layers:
    """The study's layers, read and screened."""

    features: Features
    streets: Streets
    site_table: Table | None
    ground: Ground | None
    obstacles: list[Obstacle]
    land: ScreenedLand
    plants: gpd.GeoDataFrame
    waters: gpd.GeoDataFrame | None
    barriers: Barriers
    parcels: gpd.GeoDataFrame | None
    near: gpd.GeoSeries  # the box within which layers are read


@dataclass(frozen=True, eq=False)
class _Demand:
    """The wastewater to be treated."""

    points: gpd.GeoDataFrame
    source_of_feature: Ints
    sources: Sources
    influent: InfluentModel


@dataclass(frozen=True, eq=False)
class _Candidates:
    """The sites, with their options, how those were sized, and where sewers enter them."""

    parcels: gpd.GeoDataFrame
    sites: Sites
    options: Options
    sizing: Record
    inlet_xy: Floats


def derive(study: Study) -> tuple[Problem, Region]:
    """Read the study's layers, and derive sources, sites, options, links and samples."""
    with collect_notes() as notes:
        layers = _read_layers(study)
        soils = read_soils(study, layers.near, layers.features.xy)
        demand = _demand(study, layers)
        candidates = _candidates(study, layers, demand)
        network, routes = _routes(study, layers, demand, candidates)
        problem = _problem(study, demand, candidates, routes)
        region = _region(study, layers, demand, candidates, network, routes)
        warn_of_weak_data(region)
    return problem, replace(region, soils=soils, facts={**region.facts, "notes": notes})


def _read_layers(study: Study) -> _Layers:
    progress("Reading the sources")
    features = read_features(study)
    extent, site_table = shapely.envelope(features.area), None
    if study.sites:
        site_table = read_site_layer(study.sites, _near(extent, OWN_SITE_MARGIN_M, features))
        extent = shapely.envelope(shapely.union(extent, shapely.box(*site_table.frame.total_bounds)))
    _require_modest_tables(study, len(features.frame), len(site_table) if site_table is not None else None)
    grid = land_grid(extent, features.frame.crs, study.land.cell_m)
    plants = read_plants(study, _near(extent, PLANT_MARGIN_M, features))
    reach = shapely.envelope(shapely.union_all([extent, *plants.geometry]))
    near = _near(reach, max(STREET_MARGIN_M, 0.03 * extent.length), features)
    progress("Reading the streets")
    streets = read_streets(study.streets, near, study.sources.path)
    progress("Screening the land")
    ground = read_ground(study.terrain, grid, study.land.slope_over_m) if study.terrain else None
    waters = read_waters(study, near)
    barriers = read_barriers(study, streets.motorways, waters, near)
    streets = replace(streets, network=barriers.cut(streets.network))
    parcels = read_parcels(study, _near(extent, PARCEL_MARGIN_M, features))
    *obstacles, along_streets = read_obstacles(study, features, streets.lines, near)
    if waters is not None:
        obstacles.append(Obstacle(RECEIVING_WATER, waters.geometry.to_numpy(), study.land.water_setback_m))
    obstacles += [*barriers.obstacles(), *parcel_obstacles(parcels, study, near), along_streets]
    land = screen_land(study, grid, features.area, obstacles, ground)
    return _Layers(
        features, streets, site_table, ground, obstacles, land, plants, waters, barriers, parcels, near
    )


def _require_modest_tables(study: Study, features: int, own_sites: int | None) -> None:
    """Refuse too many links or samples before the slow steps, not after them."""
    sources = features if features <= study.sources.keep_up_to else min(features, study.sources.gather_into)
    sites = own_sites or study.land.candidates or max(150, sources // 2)
    links = sources * min(sites, study.links.nearest or sites)
    require_within("LINKS", links, f"{sources:,} sources would have {links:,} links", "Lower links.nearest")
    require_samples_within(study.influent.samples, sources, "influent.samples")
    require_samples_within(study.influent.fresh_samples, sources, "influent.fresh_samples", fresh=True)


def _near(extent: shapely.Geometry, margin_m: float, features: Features) -> gpd.GeoSeries:
    box = shapely.segmentize(extent.buffer(margin_m, join_style="mitre"), 5000)
    return gpd.GeoSeries([box], crs=features.frame.crs)


def _demand(study: Study, layers: _Layers) -> _Demand:
    progress(f"Making sources of {len(layers.features.frame):,} features")
    typical = typical_influent(study.influent, read_monitoring(study.influent.monitoring))
    monitoring = study.influent.monitoring
    doubt_concentrations(monitoring.path.name if monitoring else "[influent]", POLLUTANTS, typical.mean_mgl)
    points, group = gather_sources(
        layers.features, layers.streets.network, study.sources, typical.mean_mgl[0]
    )
    influent = replace(typical, mean_mgl=points[list(POLLUTANTS)].to_numpy())
    sources = Sources(tuple(points["source"]), points["flow_m3d"].to_numpy(), influent.mean_mgl)
    return _Demand(points.drop(columns=list(POLLUTANTS)), group, sources, influent)


def _candidates(study: Study, layers: _Layers, demand: _Demand) -> _Candidates:
    progress("Sizing the beds and choosing candidate sites")
    streets, influent = layers.streets.network, demand.influent
    limit_mgl = np.array(list(study.limits.strictest_mgl.values()))
    doubt_concentrations("[limits]", POLLUTANTS, limit_mgl)
    parcels, permits = None, [permit_of(study.limits, study.design, limit_mgl)]
    if layers.site_table is not None and study.sites is not None:
        parcels = _usable(own_sites(layers.site_table, study.sites, layers.obstacles), layers, study)
        permits = permits_of(study, *_sites(parcels, limit_mgl))
    repertoire = Repertoire(study, demand.sources.flow_m3d, influent, judge_for(study, influent))
    catalogue = Catalogue(repertoire.settled(permits), partial(read_own_options, study))
    need = LandNeed(*catalogue.footprints_m2(permits))
    if parcels is None:
        derived = derive_sites(
            layers.land, layers.ground, streets, demand.points, need, study.land.candidates
        )
        parcels = _usable(derived, layers, study)
        permits *= len(parcels)
    sites, all_year = _sites(parcels, limit_mgl)
    pads = pads_of(parcels.geometry.to_numpy(), inlets(parcels.geometry.to_numpy(), streets))
    level = np.where(shapely.area(pads) > 0, pads, parcels.geometry.to_numpy())
    slope, contour = slopes_of(level, layers.ground)
    options = catalogue.options(sites.ids, permits, np.nan_to_num(shapely.area(pads), nan=math.inf))
    if bare := [sites.ids[site] for site in np.setdiff1d(np.arange(len(parcels)), options.site)]:
        warn(f"No design option fits on the usable land of these sites and keeps their limits: {some(bare)}.")
    parcels = parcels.reindex(columns=["site", "land_m2", "slope_pct", "reuse", "geometry"])
    parcels["reuse"] = parcels["reuse"].fillna(float(study.disposal.reuse)) > 0
    parcels = parcels.assign(
        pad=shapely.to_wkt(pads), pad_m2=shapely.area(pads), slope=slope, contour=contour
    )
    inlet_xy = inlets(level, streets)
    return _Candidates(
        with_parcels(with_land(parcels, need.largest_m2, layers.obstacles), inlet_xy, layers.parcels),
        sites,
        with_earthwork(options, slope, study),
        {"basis": basis_of(study), "aim": catalogue.repertoire.judge.aim, "all_year": all_year},
        inlet_xy,
    )


def _usable(parcels: gpd.GeoDataFrame, layers: _Layers, study: Study) -> gpd.GeoDataFrame:
    """The parcels with their area. There may be none only where homes may stay on site."""
    parcels, land = _with_outlets(study, layers, parcels), layers.land
    if parcels.empty:
        shares = ", ".join(f"{reason} {share:.0%}" for reason, share in land.share_by_reason().items())
        message = (
            f"No usable site is left. The screens removed these shares of the area: {shares}. "
            "Relax them under [land] and [[exclude]], widen [area], or give your own [sites]."
        )
        if not study.plan.onsite:
            raise InfeasibleError(message)
        warn(message)
    return parcels.assign(land_m2=parcels.area.round(2).where(parcels.area > 0))


def _sites(parcels: gpd.GeoDataFrame, limit_mgl: Floats) -> tuple[Sites, dict[str, list[str]]]:
    """The parcels as the problem's sites, and by site the pollutants for which it has its own limit."""
    own_mgl = parcels.reindex(columns=list(POLLUTANTS)).to_numpy(float)
    forced = parcels["forced"].to_numpy(bool) if "forced" in parcels else np.zeros(len(parcels), bool)
    sites = Sites(tuple(parcels["site"]), np.where(np.isnan(own_mgl), limit_mgl, own_mgl), forced)
    own = {
        site: np.compress(row, POLLUTANTS).tolist()
        for site, row in zip(sites.ids, ~np.isnan(own_mgl), strict=True)
    }
    return sites, {site: names for site, names in own.items() if names}


def _routes(
    study: Study, layers: _Layers, demand: _Demand, candidates: _Candidates
) -> tuple[StreetGraph, gpd.GeoDataFrame]:
    """The streets with every feature and inlet joined to them, and the routes of the links."""
    sites, inlet_xy = candidates.sites, candidates.inlet_xy
    progress(f"Routing {len(demand.points):,} sources to {len(sites.ids):,} sites along the streets")
    layers.streets.network.drop_index()
    network, points = layers.streets.network.densified(HEIGHT_EVERY_M), _joined_points(layers, candidates)
    network = network.joined(points, layers.barriers.edges_to_join(network, points, _pipe_per_m(study)))
    if layers.ground is not None:
        network = replace(network, height_m=layers.ground.for_pipes().height_at(network.xy).round(2))
    offered = candidates.options
    routes = choose_links(
        study.links,
        network,
        network.node_at(shapely.get_coordinates(demand.points.geometry.values)),
        network.node_at(inlet_xy),
        demand.sources.flow_m3d,
        max_by_group(offered.site, offered.capacity_m3d, len(sites.ids)),
    )
    flow_m3d = demand.sources.flow_m3d[routes["source"]]
    return network, routes.assign(lift_cost=lift_cost(routes.geometry.to_numpy(), flow_m3d, study).round(2))


def _pipe_per_m(study: Study) -> float:
    return float(PipeStock(study.sewers).price_per_m(np.array([study.sewers.least_gravity_mm]))[0])


def _with_outlets(study: Study, layers: _Layers, parcels: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The parcels from which an outfall can reach water at all."""
    if not layers.barriers.forbids or layers.waters is None or parcels.empty:
        return parcels
    inlet_xy = inlets(parcels.geometry.to_numpy(), layers.streets.network)
    outlets = find_outlets(
        layers.waters, parcels["site"].tolist(), inlet_xy, layers.barriers, _pipe_per_m(study)
    )
    assert outlets is not None
    if len(cut_off := parcels["site"][~parcels["site"].isin(outlets["site"])]):
        warn(f"Sites that reach water only by a forbidden crossing were left out: {some(list(cut_off))}.")
    return parcels.drop(cut_off.index).reset_index(drop=True)


def _joined_points(layers: _Layers, candidates: _Candidates) -> Floats:
    plant_xy = shapely.get_coordinates(layers.plants.geometry.values)
    return np.vstack([layers.features.xy, candidates.inlet_xy, plant_xy])


def _problem(study: Study, demand: _Demand, candidates: _Candidates, routes: gpd.GeoDataFrame) -> Problem:
    source, site, length_m = (routes[column].to_numpy() for column in ("source", "site", "length_m"))
    problem = Problem(
        POLLUTANTS,
        demand.sources,
        candidates.sites,
        candidates.options,
        Links(
            source,
            site,
            length_m,
            link_costs(length_m, routes["lift_cost"].to_numpy(), study),
        ),
        demand.influent.draw(study.influent.samples, study.plan.seed),
    )
    return replace(problem, stated_levels_mgl=problem.levels_mgl)


def _region(
    study: Study,
    layers: _Layers,
    demand: _Demand,
    candidates: _Candidates,
    network: StreetGraph,
    routes: gpd.GeoDataFrame,
) -> Region:
    features, inlet_xy, crs = layers.features, candidates.inlet_xy, layers.features.frame.crs
    source_ids, site_ids = np.array(demand.sources.ids), np.array(candidates.sites.ids, str)
    streets, joins = streets_and_joins(network, _joined_points(layers, candidates))
    outlets = find_outlets(layers.waters, candidates.sites.ids, inlet_xy, layers.barriers, _pipe_per_m(study))
    outfall_xy = outfall_points(outlets, len(inlet_xy))
    return Region(
        study,
        area=gpd.GeoDataFrame({"name": [study.name]}, geometry=[features.area], crs=crs),
        sources=demand.points,
        features=features.frame.drop(columns=list(POLLUTANTS)).assign(
            source=source_ids[demand.source_of_feature],
            ground_m2=ground_m2(features, layers.obstacles, layers.parcels),
        ),
        sites=candidates.parcels.assign(
            inlet_x=inlet_xy[:, 0],
            inlet_y=inlet_xy[:, 1],
            outfall_x=outfall_xy[:, 0],
            outfall_y=outfall_xy[:, 1],
        ),
        routes=routes.set_crs(crs).assign(source=source_ids[routes["source"]], site=site_ids[routes["site"]]),
        streets=gpd.GeoDataFrame(geometry=streets, crs=crs),
        joins=gpd.GeoDataFrame(geometry=joins, crs=crs),
        screened_land=layers.land.screened_out(),
        served=features.served,
        plants=layers.plants,
        outlets=outlets,
        receiving=water_lines(layers.waters, layers.near),
        barriers=layers.barriers.frame,
        parcels=layers.parcels,
        facts={
            "features_are_homes": features.homes is not None,
            "screens": screen_facts(layers.land, own=layers.site_table is not None),
            "terrain": terrain_facts(layers.ground, layers.land),
            "influent": demand.influent.to_record(),
            "sizing": candidates.sizing,
        },
        relief_geotiff=layers.ground.relief_geotiff() if layers.ground else None,
    )
