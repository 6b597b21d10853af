"""What improving against the real network saves on the real regions, and whether every source is connected.

    python benchmarks/network.py DATA_FOLDER [--time-limit 20] [--out FOLDER] [--only REGION ...]

Exits with 1 if a source does not reach its wetland.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import geopandas as gpd

import cwgeo

REGIONS = ("mobile", "north_bayreuth", "uniontown", "washington_dc")
HEADER = [
    *("Region", "Merged", "Improved", "Saves", "Wetlands", "Mapped km", "Estimated km"),
    *("Lift stations", "Home pump points", "A home", "A home a month", "Cut off", "Solve s"),
]


def point(x: float, y: float) -> tuple[int, int]:
    """A place, to the centimetre."""
    return round(100 * x), round(100 * y)


def cut_off(plan: Path) -> int:
    """How many homes or blocks do not reach a wetland of their source by following its pipes downstream."""
    pipes, sewers = (gpd.read_file(plan / "plan.gpkg", layer=name) for name in ("pipes", "sewers"))
    features, sites = (
        gpd.read_file(plan / "problem/region.gpkg", layer=name) for name in ("features", "sites")
    )
    above = defaultdict(list)
    for pipe in pipes[pipes["role"] != "outfall"].itertuples():
        above[pipe.site, point(*pipe.geometry.coords[-1])].append(point(*pipe.geometry.coords[0]))
    drained = set()
    waiting = [(site.site, point(site.inlet_x, site.inlet_y)) for site in sites.itertuples()]
    while waiting:
        drained.add(node := waiting.pop())
        waiting += [(node[0], upper) for upper in above.pop(node, [])]
    wanted = features.merge(sewers[["source", "site"]], how="left")
    return sum((row.site, point(row.x, row.y)) not in drained for row in wanted.itertuples())


def region_is_connected(region: str, data: Path, out: Path, time_limit_s: float) -> bool:
    """Plan a region, and print its row."""
    summary = cwgeo.run(data / region / "study.toml", out / region, time_limit_s=time_limit_s).summary
    project, cost, apart = summary["project"], summary["network_cost"], cut_off(out / region)
    cells = [
        region,
        f"${project['merged_network_cost'] / 1e6:,.1f}M",
        f"${cost / 1e6:,.1f}M",
        f"{1 - cost / project['merged_network_cost']:.1%}",
        f"{summary['before_network']['wetlands']} → {summary['wetlands']}",
        f"{project['pipe_m'] / 1000:,.0f}",
        f"{project['estimated_pipe_m'] / 1000:,.0f}",
        project["lift_stations"],
        project["pumps"] - project["lift_stations"],
        f"${cost / project['homes']:,.0f}",
        f"${project['monthly_per_home']:,.0f}",
        apart,
        f"{summary['seconds']:.1f}",
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return not apart


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with one folder for each region")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each solve")
    parser.add_argument("--out", type=Path, help="keep the plans here")
    parser.add_argument("--only", nargs="+", choices=REGIONS, default=REGIONS)
    args = parser.parse_args()
    print(f"| {' | '.join(HEADER)} |\n| --- |" + " ---: |" * (len(HEADER) - 1))
    with tempfile.TemporaryDirectory() as scratch:
        out = args.out or Path(scratch)
        connected = [region_is_connected(name, args.data, out, args.time_limit) for name in args.only]
    return 0 if all(connected) else 1


if __name__ == "__main__":
    sys.exit(main())
