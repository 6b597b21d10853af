"""From a study's layers to a Problem and its Region."""

import math
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from cwgeo.arrays import Floats, Ints, max_by_group
from cwgeo.errors import InfeasibleError, some
from cwgeo.geo.gather import gather_sources
from cwgeo.geo.land import Land, land_grid, screen_land
from cwgeo.geo.links import inlets, nearest_links, short_of_land
from cwgeo.geo.network import Network
from cwgeo.geo.own_sites import own_sites, read_site_layer
from cwgeo.geo.screens import USUAL_SCREENS, Obstacle, read_obstacles, without_obstacles
from cwgeo.geo.sites import LandNeed, derive_sites
from cwgeo.geo.sources import Features, read_features
from cwgeo.geo.streets import read_streets
from cwgeo.geo.terrain import Ground, read_ground
from cwgeo.notes import collect_notes, progress, warn
from cwgeo.problem import Links, Problem, Sites, Sources
from cwgeo.region import Region
from cwgeo.study import Study
from cwgeo.study.base import POLLUTANTS
from cwgeo.treatment.monitoring import typical_influent
from cwgeo.treatment.options import Catalogue

STREET_MARGIN_M = 3000  # a shortest way may leave the area
OWN_SITE_MARGIN_M = 50_000
HEIGHT_EVERY_M = 60
LONG_JOIN_M = 1000
MOBILE_COUNTY_DEGREES = (-88.6, 30.1, -87.8, 31.3)  # where the default temperature is from


def derive(study: Study) -> tuple[Problem, Region]:
    """Read the study's layers, and derive sources, sites, options, links and samples."""
    with collect_notes() as notes:
        progress("Reading the sources")
        features = read_features(study)
        crs = features.frame.crs
        extent = shapely.envelope(features.area)
        site_table = (
            read_site_layer(study.sites, _near(extent, OWN_SITE_MARGIN_M, features)) if study.sites else None
        )
        if site_table is not None:
            extent = shapely.envelope(shapely.union(extent, shapely.box(*site_table.frame.total_bounds)))
        near = _near(extent, max(STREET_MARGIN_M, 0.03 * extent.length), features)
        progress("Reading the streets")
        streets = read_streets(study.streets, near, study.sources.path)

        progress(f"Making sources of {len(features.frame):,} features")
        influent = typical_influent(study.influent)
        sources, group = gather_sources(features, streets.network, study.sources, influent.mean_mgl[0])
        flow_m3d = sources["flow_m3d"].to_numpy()
        influent = replace(influent, mean_mgl=sources[list(POLLUTANTS)].to_numpy())
        catalogue = Catalogue(study, flow_m3d, influent)
        limit_mgl = np.array([math.inf if limit == "none" else limit for _, limit in study.limits])
        need = LandNeed(*catalogue.footprints_m2(limit_mgl))

        progress("Screening the land")
        grid = land_grid(extent, crs, study.land.cell_m)
        ground = read_ground(study.terrain, grid, study.land.slope_over_m) if study.terrain else None
        obstacles = read_obstacles(study, features, streets.lines, near)
        land = screen_land(study, grid, features.area, obstacles, ground)
        progress("Choosing candidate sites")
        if site_table is not None and study.sites is not None:
            parcels = own_sites(site_table, study.sites, obstacles)
        else:
            parcels = derive_sites(land, ground, streets.network, sources, need, study.land.candidates)
        parcels, sites = _usable_sites(parcels, limit_mgl, catalogue, land)

        progress(f"Routing {len(sources):,} sources to {len(parcels):,} sites along the streets")
        inlet_xy = inlets(parcels.geometry.to_numpy(), streets.network)
        network = streets.network.densified(HEIGHT_EVERY_M).joined(np.vstack([features.xy, inlet_xy]))
        if ground is not None:
            network = replace(network, height_m=ground.height_at(network.xy).round(2))
        source_nodes = network.node_at(shapely.get_coordinates(sources.geometry.values))
        land_m2 = parcels["land_m2"].fillna(math.inf).to_numpy()
        offered = catalogue.options(sites, land_m2)
        capacity_m3d = max_by_group(offered.site, offered.capacity_m3d, len(parcels))
        routes = _routes(study, network, source_nodes, network.node_at(inlet_xy), flow_m3d, capacity_m3d)
        source, site, length_m = (routes[column].to_numpy() for column in ("source", "site", "length_m"))
        problem = Problem(
            POLLUTANTS,
            Sources(tuple(sources["source"]), flow_m3d, influent.mean_mgl),
            sites,
            catalogue.options(
                sites, land_m2, np.bincount(site, flow_m3d[source], len(parcels)).astype(float)
            ),
            Links(source, site, length_m, (length_m * study.costs.link_per_m).round(2)),
            influent.draw(study.influent.samples, study.plan.seed),
        )
        problem = replace(problem, stated_levels_mgl=problem.levels_mgl)

        street_lines, join_lines = _streets_and_joins(network, np.vstack([features.xy, inlet_xy]))
        screens = _screens(land, own=site_table is not None)
        _warn_of_weak_data(study, problem, features, join_lines, land, screens)
        region = Region(
            study,
            area=gpd.GeoDataFrame({"name": [study.name]}, geometry=[features.area], crs=crs),
            sources=sources.drop(columns=list(POLLUTANTS)),
            features=features.frame.drop(columns=list(POLLUTANTS)).assign(
                source=sources["source"].to_numpy()[group]
            ),
            sites=_with_land(parcels, need, obstacles).assign(inlet_x=inlet_xy[:, 0], inlet_y=inlet_xy[:, 1]),
            routes=routes.set_crs(crs).assign(
                source=np.array(problem.sources.ids)[source], site=np.array(sites.ids)[site]
            ),
            streets=gpd.GeoDataFrame(geometry=street_lines, crs=crs),
            joins=gpd.GeoDataFrame(geometry=join_lines, crs=crs),
            screened_land=land.screened_out(),
            facts={
                "features_are_homes": features.homes is not None,
                "screens": screens,
                "terrain": _terrain_facts(ground, land),
                "influent": influent.to_record(),
                "notes": notes,
            },
            relief_geotiff=ground.relief_geotiff() if ground else None,
        )
    return problem, region


def _near(extent: shapely.Geometry, margin_m: float, features: Features) -> gpd.GeoSeries:
    box = shapely.segmentize(extent.buffer(margin_m, join_style="mitre"), 5000)
    return gpd.GeoSeries([box], crs=features.frame.crs)


def _usable_sites(
    parcels: gpd.GeoDataFrame, limit_mgl: Floats, catalogue: Catalogue, land: Land
) -> tuple[gpd.GeoDataFrame, Sites]:
    """The parcels with their area, and the same as the problem's sites."""
    if parcels.empty:
        shares = ", ".join(f"{reason} {share:.0%}" for reason, share in land.share_by_reason().items())
        raise InfeasibleError(
            f"No usable site is left. The screens removed these shares of the area: {shares}. "
            "Relax them under [land] and [[exclude]], widen [area], or give your own [sites]."
        )
    parcels = parcels.assign(land_m2=parcels.area.round(2).where(parcels.area > 0))
    own_mgl = parcels.reindex(columns=list(POLLUTANTS)).to_numpy(float)
    forced = parcels["forced"].to_numpy(bool) if "forced" in parcels else np.zeros(len(parcels), bool)
    sites = Sites(tuple(parcels["site"]), np.where(np.isnan(own_mgl), limit_mgl, own_mgl), forced)
    served = catalogue.options(sites, parcels["land_m2"].fillna(math.inf).to_numpy()).site
    if small := [sites.ids[site] for site in np.setdiff1d(np.arange(len(parcels)), served)]:
        warn(f"No design option fits on the usable land of these sites: {some(small)}.")
    return parcels.reindex(columns=["site", "land_m2", "slope_pct", "geometry"]), sites


def _routes(
    study: Study,
    network: Network,
    source_nodes: Ints,
    site_nodes: Ints,
    flow_m3d: Floats,
    capacity_m3d: Floats,
) -> gpd.GeoDataFrame:
    """Links to each source's nearest sites; unless the study fixes their number, to more where land is short."""
    useful = np.flatnonzero(capacity_m3d > 0) if capacity_m3d.any() else np.arange(len(site_nodes))
    nearest = np.full(len(source_nodes), study.links.nearest or len(useful))
    routes = nearest_links(network, source_nodes, site_nodes[useful], nearest)
    while "nearest" not in study.links.model_fields_set and capacity_m3d.sum() >= flow_m3d.sum():
        short = short_of_land(
            routes["source"].to_numpy(), routes["site"].to_numpy(), flow_m3d, capacity_m3d[useful]
        )
        widen = np.flatnonzero(short & (nearest < len(useful)))
        if not len(widen):
            break
        nearest[widen] *= 2
        more = nearest_links(network, source_nodes[widen], site_nodes[useful], nearest[widen])
        routes = pd.concat([routes[~routes["source"].isin(widen)], more.assign(source=widen[more["source"]])])
    if (widened := np.count_nonzero(nearest > nearest.min())) > 0:
        warn(
            f"Land is short near {widened:,} sources, so they were linked to more than {nearest.min()} sites."
        )
    return routes.assign(site=useful[routes["site"]]).sort_values(["source", "site"], ignore_index=True)


def _streets_and_joins(network: Network, joined_xy: Floats) -> tuple[np.ndarray, np.ndarray]:
    ends = np.bincount(network.edges.ravel(), minlength=len(network.xy)) == 1
    joined = np.isin(np.arange(len(network.xy)), network.node_at(joined_xy))
    is_join = (ends & joined)[network.edges].any(axis=1)
    joins = shapely.linestrings(np.column_stack([network.xy, network.height_m])[network.edges[is_join]])
    return replace(network, edges=network.edges[~is_join]).lines(), joins


def _with_land(parcels: gpd.GeoDataFrame, need: LandNeed, obstacles: list[Obstacle]) -> gpd.GeoDataFrame:
    """Give each point site the clear ground around it, on which its footprint is drawn."""
    shapes = parcels.geometry.to_numpy().copy()
    points = parcels["land_m2"].isna().to_numpy()
    squares = shapely.buffer(shapes[points], max(50, math.sqrt(need.largest_m2)), cap_style="square")
    clear = without_obstacles(squares, obstacles)
    shapes[points] = np.where(shapely.is_empty(clear), squares, clear)
    return parcels.set_geometry(shapes, crs=parcels.crs)


def _screens(land: Land, *, own: bool) -> list[dict[str, object]]:
    """Each screen, whether it was applied, and the share of the area that it removed."""
    shares = land.share_by_reason()
    screens: list[dict[str, object]] = []
    for name in dict.fromkeys([*USUAL_SCREENS, *shares]):
        status = (
            "no data"
            if name not in shares
            else "not applied to own sites"
            if own and name == "slope"
            else "applied"
        )
        screens.append(
            {"screen": name, "status": status, "share": round(shares[name], 4) if name in shares else None}
        )
    return screens


def _terrain_facts(ground: Ground | None, land: Land) -> dict[str, float] | None:
    if ground is None:
        return None
    facts = {
        "cell_m": ground.dem_cell_m,
        "noise_m": ground.noise_m,
        "unknown_share": land.unknown_slope_share,
    }
    return {name: round(value, 3) for name, value in facts.items()}


def _warn_of_weak_data(
    study: Study,
    problem: Problem,
    features: Features,
    joins: np.ndarray,
    land: Land,
    screens: list[dict[str, object]],
) -> None:
    applied, absent = (
        [str(row["screen"]) for row in screens if row["status"] == word] for word in ("applied", "no data")
    )
    if absent:
        warn(
            f"Land was screened for {', '.join(applied)}. There was no data on {', '.join(absent)}: check each site."
        )
    if study.terrain and land.unknown_slope_share > 0.01:
        warn(
            f"The DEM misses {land.unknown_slope_share:.0%} of the area. Slope is unknown there, and was not screened."
        )
    if features.homes is None:
        warn("Each source stands for a whole area, so `cost` leaves out the sewers inside those areas.")
    if (long := shapely.length(joins) > LONG_JOIN_M).any():
        warn(
            f"{long.sum():,} sources or sites are over {LONG_JOIN_M:,} m from a street, and join it in a straight line."
        )
    if alone := [
        name
        for name, links in zip(problem.sources.ids, problem.links_of_source, strict=True)
        if not len(links)
    ]:
        warn(
            f"No street leads from these sources to a site: {some(alone)}. Add streets, or raise streets.bridge_m."
        )
    middle = gpd.GeoSeries([features.area.centroid], crs=features.frame.crs).to_crs("EPSG:4326").iloc[0]
    if "temperature_c" not in study.design.model_fields_set and not middle.within(
        shapely.box(*MOBILE_COUNTY_DEGREES)
    ):
        warn(
            "Beds are sized for 10 °C, a January in Mobile, Alabama. Set design.temperature_c for your own winter."
        )
