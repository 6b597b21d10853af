"""Time and peak memory of `prepare` on the real regions, each in a new process; error of distances.

    python benchmarks/prepare.py DATA_FOLDER [--out FOLDER] [--only REGION ...]

Exits with 1 if a target is missed. Needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

REGIONS = ("mobile", "north_bayreuth", "uniontown", "washington_dc")
MOST_SECONDS, MOST_GB = 30, 2
TOLERANCE, LEAST_SHARE = 0.02, 0.95
PREPARE = "import sys; from cwgeo.workflows.prepare import prepare; prepare(*sys.argv[1:])"


def measure(study: Path, out: Path) -> tuple[float, float]:
    """Seconds from the interpreter's start to its end, and its peak memory in GB."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-c", PREPARE, study, out]) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{study} could not be prepared.")
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def region_is_within_targets(region: str, data: Path, out: Path) -> bool:
    """Prepare a region, and print its row."""
    seconds, peak_gb = measure(data / region / "study.toml", out / region)
    counts = [len(pd.read_csv(out / region / f"{name}.csv")) for name in ("sources", "sites", "links")]
    print(f"| {region} | {' | '.join(f'{count:,}' for count in counts)} | {seconds:.1f} | {peak_gb:.2f} |")
    return seconds <= MOST_SECONDS and peak_gb <= MOST_GB


def distances_agree(data: Path, out: Path) -> bool:
    """Compare Mobile County's links with lengths computed elsewhere. A missing pair counts as wrong."""
    measure(data / "mobile/distances.toml", out / "distances")
    expected_m, found_m = (
        pd.read_csv(path, dtype={"source": str, "site": str}).set_index(["source", "site"])["length_m"]
        for path in (data / "mobile/expected_distances.csv", out / "distances/links.csv")
    )
    error = (found_m.reindex(expected_m.index) / expected_m - 1).abs()
    share = (error <= TOLERANCE).mean()
    print(
        f"\n{share:.1%} of {len(error):,} distances are within {TOLERANCE:.0%}; median {error.median():.2%}."
    )
    return share >= LEAST_SHARE


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with one folder for each region")
    parser.add_argument("--out", type=Path, help="keep the problem folders here")
    parser.add_argument("--only", nargs="+", choices=[*REGIONS, "distances"], default=[*REGIONS, "distances"])
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = args.out or Path(scratch)
        print("| Region | Sources | Sites | Links | Seconds | Peak GB |\n| --- |" + " ---: |" * 5)
        met = [region_is_within_targets(name, args.data, out) for name in REGIONS if name in args.only]
        if "distances" in args.only:
            met.append(distances_agree(args.data, out))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
