"""The same homes to the same outlet, with pysewer and with cwgeo: time, pipe and pumps.

    python benchmarks/pysewer_layout.py UNIONTOWN_FOLDER --python OTHER_ENVIRONMENT/bin/python [--homes 100]

pysewer is GPL, so it lives in an environment of its own. Times are processor seconds from the layers on disk
to sized pipes, without imports or loading compiled code. Exits with 1 if a target is missed. Needs Linux.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import rasterio.shutil
import shapely
from rasterio.vrt import WarpedVRT

from cwgeo import Study, read_study
from cwgeo.geo.land import land_grid
from cwgeo.geo.sources import read_features
from cwgeo.geo.streets import read_streets
from cwgeo.geo.terrain import read_ground
from cwgeo.jobs.derive import HEIGHT_EVERY_M, derive
from cwgeo.sewers.design import design_pipes
from cwgeo.sewers.hydraulics import PipeStock
from cwgeo.sewers.laterals import followed, neighbours_to_join
from cwgeo.sewers.project import UPHILL_TRIED, Catchment, Project
from cwgeo.sewers.trees import TreeGrower

LEAST_SPEED_RATIO, MOST_SECONDS, MARGIN_M = 20, 600, 300
STUDY = """
sources = { path = "homes.gpkg", people_each = 2.5 }
streets = { path = "streets.gpkg" }
terrain = { path = "dem.tif" }
sites = { path = "outlet.gpkg" }
sewers = { system = "gravity" }
"""
# cwgeo's rules for conventional gravity sewers, in pysewer's terms.
RULES = {"tmax": 4.5, "tmin": 1.0, "inflow_trench_depth": 1.0, "min_trench_depth": 1.0}
RULES_OF_SLOPE = {"min_slope": -0.004, "min_slope_model": "uniform"}


def write_case(data: Path, count: int, folder: Path) -> np.ndarray:
    """The homes nearest the town's middle, their streets, and an outlet beside the lowest of them."""
    study = read_study(data / "study.toml")
    features = read_features(study)
    crs, middle = features.frame.crs, np.median(features.xy, axis=0)
    homes = shapely.points(features.xy[np.argsort(np.linalg.norm(features.xy - middle, axis=1))[:count]])
    near = shapely.multipoints(homes).convex_hull.buffer(MARGIN_M)
    streets = gpd.read_file(study.streets.path).to_crs(crs).geometry
    streets = streets[~streets.normalize().duplicated() & streets.intersects(near)]
    streets.to_file(folder / "streets.gpkg")
    gpd.GeoSeries(homes, crs=crs).to_file(folder / "homes.gpkg")
    with rasterio.open(study.terrain.path[0]) as dem, WarpedVRT(dem, crs=crs) as warped:
        rasterio.shutil.copy(warped, folder / "dem.tif", driver="GTiff")
    with rasterio.open(folder / "dem.tif") as dem:
        outlet = shapely.get_coordinates(homes)[np.argmin(list(dem.sample(shapely.get_coordinates(homes))))]
    outlet = (outlet + 5).round()
    gpd.GeoSeries([shapely.Point(outlet)], crs=crs).to_file(folder / "outlet.gpkg")
    case = {"outlet": outlet.tolist(), "rules": RULES | RULES_OF_SLOPE}
    (folder / "case.json").write_text(json.dumps(case), encoding="utf-8")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return outlet


def layout_alone(study: Study, outlet: np.ndarray) -> None:
    """The part of a study that pysewer does too: read the layers, join the homes, grow trees, size pipes."""
    features = read_features(study)
    near = gpd.GeoSeries([shapely.envelope(features.area)], crs=features.frame.crs)
    streets = read_streets(study.streets, near, study.sources.path).network
    ground = read_ground(study.terrain, land_grid(near[0], near.crs, 10), study.land.slope_over_m)
    network = streets.densified(HEIGHT_EVERY_M).joined(np.vstack([features.xy, outlet]))
    network = replace(network, height_m=ground.for_pipes().height_at(network.xy))
    grower, stock = TreeGrower(network), PipeStock(study.sewers)
    homes, end = network.node_at(features.xy), network.node_at(outlet[None])[0]
    to_street_m = np.linalg.norm(
        features.xy - streets.foot_on(streets.nearest_edge(features.xy), features.xy)[0], axis=1
    )
    homes = homes[followed(neighbours_to_join(features.xy, to_street_m), to_street_m)[0]]
    for uphill, shared in [*((uphill, True) for uphill in UPHILL_TRIED), (0, False)]:
        tree = grower.grow(end, homes, uphill=uphill, shared=shared)
        tree = grower.shortened(tree, uphill=uphill) if shared else tree
        inflow_m3d = np.bincount(tree.terminals, features.frame["flow_m3d"], len(tree.nodes))
        xy, ground_m = network.xy[tree.nodes], network.height_m[tree.nodes]
        design_pipes(tree.parent, xy, ground_m, inflow_m3d, stock, study.flow)


def with_cwgeo(folder: Path, outlet: np.ndarray) -> dict[str, float]:
    """Pipe and pumps come from a whole study, which also screens land, sizes beds and draws influent."""
    study = read_study(folder / "study.toml")
    layout_alone(study, outlet)
    started = time.process_time()
    layout_alone(study, outlet)
    between = time.process_time()
    project = Project(*derive(study))
    flow_m3d = project.problem.sources.flow_m3d
    cheapest = project.catchment(0, np.arange(len(flow_m3d)), flow_m3d)
    study_seconds = time.process_time() - between
    by_length = study.model_copy(update={"sewers": study.sewers.model_copy(update={"route": "shortest"})})
    shortest = Project(*derive(by_length)).catchment(0, np.arange(len(flow_m3d)), flow_m3d)
    return {
        "seconds": between - started,
        "study_seconds": study_seconds,
        "homes": len(project.lateral_m),
        "pipe_m": pipe_m(cheapest),
        "pumps": np.count_nonzero(cheapest.pipes.pumped_m3d),
        "stations": np.count_nonzero(cheapest.pipes.pump_cost >= study.sewers.lift_station),
        "shortest_m": pipe_m(shortest),
        "shortest_pumps": np.count_nonzero(shortest.pipes.pumped_m3d),
    }


def pipe_m(catchment: Catchment) -> float:
    """Street sewers and laterals together."""
    laterals = catchment.laterals
    return catchment.pipes.length_m.sum() + np.linalg.norm(laterals.start_xy - laterals.end_xy, axis=1).sum()


def with_pysewer(python: Path, folder: Path) -> dict[str, float]:
    """Its own process, capped in time here and in memory there."""
    command = [python, Path(__file__).with_name("pysewer_side.py"), folder]
    subprocess.run(command, check=True, timeout=MOST_SECONDS, stdout=subprocess.DEVNULL)
    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="Uniontown's folder")
    parser.add_argument("--python", type=Path, required=True, help="an interpreter that has pysewer")
    parser.add_argument("--homes", type=int, default=100)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        outlet = write_case(args.data, args.homes, Path(scratch))
        ours, theirs = with_cwgeo(Path(scratch), outlet), with_pysewer(args.python, Path(scratch))
    print("| Tool | Homes joined | Seconds | Pipe, m | Pumps on street sewers |\n| --- |" + " ---: |" * 4)
    for name, row in (("pysewer", theirs), ("cwgeo", ours)):
        print(f"| {name} | {row['homes']} | {row['seconds']:.3f} | {row['pipe_m']:,.0f} | {row['pumps']} |")
    ratio = theirs["seconds"] / ours["seconds"]
    print(f"\ncwgeo is {ratio:.0f} times as fast. Its whole study takes {ours['study_seconds']:.2f} s.")
    print(f"{ours['stations']} of its pumps are lift stations, and the rest are homes' own pumps.")
    print(f'With route = "shortest" it lays {ours["shortest_m"]:,.0f} m', end=" ")
    print(f"and {ours['shortest_pumps']} pumps.")
    print(f"pysewer also pumps {theirs['lateral_pumps']} laterals, whose levels cwgeo does not check.")
    return 0 if ratio >= LEAST_SPEED_RATIO and ours["shortest_m"] <= theirs["pipe_m"] else 1


if __name__ == "__main__":
    sys.exit(main())
