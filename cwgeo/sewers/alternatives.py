"""Central plants, package plants and on-site systems, as further sites and options in present worth."""

from dataclasses import dataclass, replace
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from cwgeo.arrays import Bools, Floats, Ints, max_by_group
from cwgeo.geo.hubs import height_handicap_m, routes_to
from cwgeo.notes import warn
from cwgeo.plan import Layout
from cwgeo.problem import Links, Options, Problem, Sites
from cwgeo.region import Region
from cwgeo.sewers.improve import link_values
from cwgeo.sewers.lift import lift_cost
from cwgeo.sewers.project import Project
from cwgeo.sewers.works import OTHER_TYPES, option_types

Alternative = Literal["wetlands", "central", "onsite", "mixed"]
ALTERNATIVES: tuple[Alternative, ...] = ("wetlands", "central", "onsite", "mixed")
PLANT_SIZES = 40
PLANT_M2_PER_M3D = 2.0
MARKER_M = 10  # half the side of the square that stands for a plant's or a home's own ground


@dataclass(frozen=True, eq=False)
class Choice:
    """One alternative as a problem of its own, and which rows of the menu it has."""

    problem: Problem
    region: Region
    options: Ints
    links: Ints

    def on_menu(self, layout: Layout) -> Layout:
        """A layout of this problem in the rows of the whole menu."""
        return replace(layout, options=self.options[layout.options], links=self.links[layout.links])


class Menu:
    """Every way to serve a study's sources."""

    def __init__(self, problem: Problem, region: Region) -> None:
        finance = region.study.finance.model_copy(update={"minimise": "present_worth"})
        region = replace(region, study=region.study.model_copy(update={"finance": finance}))
        wetlands = Project(problem, region)
        central = _central_site(wetlands)
        sites, places = _sites(problem, region)
        links, routes = _links(wetlands, sites, central)
        self.region = replace(region, sites=places, routes=routes)
        problem = replace(problem, sites=sites, links=links, options=_options(wetlands, central))
        project = Project(problem, self.region, wetlands.network)
        self.network = project.network
        self.problem = replace(
            problem,
            options=replace(problem.options, cost=(project.option_bills @ project.goal).round(2)),
            links=replace(links, cost=link_values(project).round(2)),
        )

    def choice(self, alternative: Alternative) -> Choice:
        """The part of the menu that an alternative may use. Only `wetlands` must build the forced sites."""
        problem, kind = self.problem, option_types(self.problem)
        offered = {
            "wetlands": ~np.isin(kind, OTHER_TYPES),
            "central": np.isin(kind, ["existing_plant", "central_plant"]),
            "onsite": kind == "onsite",
            "mixed": np.ones(len(kind), bool),
        }[alternative]
        if alternative == "central":
            offered |= (kind == "onsite") & np.isin(
                problem.options.site, self._sites_of_the_stranded(offered)
            )
        options = np.flatnonzero(offered)
        sites = (
            np.arange(len(problem.sites.ids))
            if alternative == "mixed"
            else np.unique(problem.options.site[options])
        )
        links = np.flatnonzero(np.isin(problem.links.site, sites))
        forced = problem.sites.forced[sites] & (alternative == "wetlands")
        part = replace(
            problem,
            sites=Sites(tuple(problem.sites.ids[j] for j in sites), problem.sites.limit_mgl[sites], forced),
            options=replace(
                problem.options.take(options),
                site=np.searchsorted(sites, problem.options.site[options]),
                details=problem.options.details.iloc[options].reset_index(drop=True),
            ),
            links=replace(problem.links.take(links), site=np.searchsorted(sites, problem.links.site[links])),
        )
        region = replace(
            self.region, sites=self.region.sites.iloc[sites], routes=self.region.routes.iloc[links]
        )
        return Choice(part, region, options, links)

    def _sites_of_the_stranded(self, offered: Bools) -> Ints:
        links = self.problem.links
        stranded = ~np.isin(
            links.source, links.source[np.isin(links.site, self.problem.options.site[offered])]
        )
        if stranded.any():
            count = len(np.unique(links.source[stranded]))
            warn(
                f"No street leads from {count:,} sources to a plant, so `central` gives them on-site systems."
            )
        return links.site[stranded]


def _central_site(project: Project) -> int:
    """The one site for a new plant: among the roomier half, central to the flow and low."""
    problem, network = project.problem, project.network
    xy = shapely.get_coordinates(project.region.sources.geometry.values)
    flow_m3d, inlets = problem.sources.flow_m3d, project.inlet_node
    score_m = np.linalg.norm(network.xy[inlets, None] - xy, axis=2) @ flow_m3d / flow_m3d.sum()
    score_m += height_handicap_m(network.height_m[inlets])
    room_m3d = max_by_group(problem.options.site, problem.options.capacity_m3d, len(inlets))
    reached_m3d = np.bincount(network.component[network.node_at(xy)], flow_m3d, network.component.max() + 1)
    return int(
        np.lexsort((score_m, room_m3d < np.median(room_m3d), -reached_m3d[network.component[inlets]]))[0]
    )


def _sites(problem: Problem, region: Region) -> tuple[Sites, gpd.GeoDataFrame]:
    """The wetland sites, then the existing plants, then a site at each source for its on-site systems."""
    ids = [
        *(f"plant {name}" for name in region.plants["plant"]),
        *(f"on-site {name}" for name in problem.sources.ids),
    ]
    points = np.concatenate([region.plants.geometry.to_numpy(), region.sources.geometry.to_numpy()])
    xy = shapely.get_coordinates(points)
    columns = {"site": ids, "inlet_x": xy[:, 0], "inlet_y": xy[:, 1], "reuse": False}
    added = gpd.GeoDataFrame(
        columns, geometry=shapely.buffer(points, MARKER_M, cap_style="square"), crs=region.sites.crs
    )
    sites = Sites(
        (*problem.sites.ids, *ids),
        np.vstack([problem.sites.limit_mgl, np.full((len(ids), len(problem.pollutants)), np.inf)]),
        np.append(problem.sites.forced, np.zeros(len(ids), bool)),
    )
    return sites, pd.concat([region.sites, added], ignore_index=True)


def _links(project: Project, sites: Sites, central: int) -> tuple[Links, gpd.GeoDataFrame]:
    problem, region, network = project.problem, project.region, project.network
    source_nodes = network.node_at(shapely.get_coordinates(region.sources.geometry.values))
    each, first = np.arange(len(source_nodes)), len(problem.sites.ids)
    unlinked = np.setdiff1d(each, problem.links.source[problem.links_of_site[central]])
    parts = [routes_to(network, source_nodes, central, project.inlet_node[central], unlinked)]
    for plant, node in enumerate(network.node_at(shapely.get_coordinates(region.plants.geometry.values))):
        if region.plants["spare_m3d"].iloc[plant] > 0:
            parts.append(routes_to(network, source_nodes, first + plant, node, each))
    at_home = {"source": each, "site": first + len(region.plants) + each, "length_m": 0.0}
    parts.append(gpd.GeoDataFrame(at_home, geometry=[network.line_through([node]) for node in source_nodes]))
    added = pd.concat([part for part in parts if len(part)], ignore_index=True).set_crs(region.sites.crs)
    source, site = added["source"].to_numpy(), added["site"].to_numpy()
    added["lift_cost"] = lift_cost(added.geometry.to_numpy(), problem.sources.flow_m3d[source], region.study)
    added["source"], added["site"] = np.take(problem.sources.ids, source), np.take(sites.ids, site)
    routes = pd.concat([region.routes, added], ignore_index=True)
    ends = np.append(problem.links.source, source), np.append(problem.links.site, site)
    return Links(*ends, routes["length_m"].to_numpy(), np.zeros(len(routes))), routes


def _options(project: Project, central: int) -> Options:
    """Plants are taken to meet any limit, so their a and b are 0."""
    problem, region, study = project.problem, project.region, project.study
    prices, wetlands, flow_m3d = study.alternatives, problem.options, problem.sources.flow_m3d
    first, total_m3d = len(problem.sites.ids), flow_m3d.sum()

    def rows(
        kind: str, site: Ints | int, size_m3d: Floats, built: Floats, annual: Floats, m2_per_m3d: float = 0
    ) -> pd.DataFrame:
        columns = {
            "site": site,
            "capacity_m3d": size_m3d,
            "construction": built.round(2),
            "annual": annual.round(2),
        }
        frame = pd.DataFrame({"type": kind, **columns, "footprint_m2": (m2_per_m3d * size_m3d).round(2)})
        return frame.assign(option=[f"{kind}-{size:.10g}" for size in size_m3d])

    def sizes_m3d(least: float, most: float) -> Floats:
        return np.unique(np.ceil(np.geomspace(min(least, most), most, PLANT_SIZES) * 10) / 10)

    per_m3d_yr, new_m3d = 365 * prices.central_per_m3, sizes_m3d(flow_m3d.min(), total_m3d)
    priced_m3d = new_m3d.clip(prices.central_least_m3d)
    parts = [
        rows(
            "central_plant",
            central,
            new_m3d,
            prices.central_per_m3d * priced_m3d,
            per_m3d_yr * priced_m3d,
            PLANT_M2_PER_M3D,
        )
    ]
    for plant, spare_m3d in enumerate(region.plants["spare_m3d"]):
        if spare_m3d > 0:
            used_m3d = np.unique(sizes_m3d(flow_m3d.min(), min(spare_m3d, total_m3d)).clip(max=spare_m3d))
            parts.append(
                rows(
                    "existing_plant",
                    first + plant,
                    used_m3d,
                    prices.buy_in_per_m3d * used_m3d,
                    per_m3d_yr * used_m3d,
                )
            )

    site, size_m3d = np.unique(np.column_stack([wetlands.site, wetlands.capacity_m3d]), axis=0).T
    built = prices.package_per_m3d * size_m3d
    upkeep = study.finance.upkeep_per_plant_yr + prices.package_upkeep_share * built
    parts.append(rows("package_plant", site.astype(int), size_m3d, built, upkeep, PLANT_M2_PER_M3D))

    easy = region.features["conventional"].to_numpy(float) * project.feature_share
    conventional = project.homes * np.array([easy[features].sum() for features in project.features_of_source])
    engineered = project.homes - conventional
    built = engineered * prices.onsite_engineered + conventional * prices.onsite_conventional
    upkeep = engineered * prices.onsite_engineered_yr + conventional * prices.onsite_conventional_yr
    parts.append(
        rows("onsite", first + len(region.plants) + np.arange(len(flow_m3d)), flow_m3d, built, upkeep)
    )

    added = pd.concat(parts, ignore_index=True)
    zeros = np.zeros((len(added), len(problem.pollutants)))
    details = added[["type", "construction", "annual", "footprint_m2"]]
    return Options(
        np.append(wetlands.site, added["site"]),
        (*wetlands.ids, *added["option"]),
        np.append(wetlands.capacity_m3d, added["capacity_m3d"]),
        np.append(wetlands.area_m2, np.zeros(len(added))),
        np.append(wetlands.cost, added["construction"]),
        np.vstack([wetlands.a, zeros]),
        np.vstack([wetlands.b, zeros]),
        pd.concat([wetlands.details.assign(construction=wetlands.cost), details], ignore_index=True),
    )
