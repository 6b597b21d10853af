"""Time of all a plan's maps and pages, each plan in a new process, and the size of its report.

    python benchmarks/exports.py PLAN [PLAN ...]

Works on copies. Exits with 1 if a target is missed. Needs Linux or macOS.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MOST_SECONDS, MOST_MB = 15, 5
DRAW = "import sys, cwgeo_maps; cwgeo_maps.draw(sys.argv[1])"


def measure(plan: Path) -> tuple[float, float, float]:
    """Seconds on the clock and on the processor, imports included, and the report's MB."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(plan, Path(scratch) / "plan")
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, "-c", DRAW, copy]) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit(f"{plan} could not be drawn.")
        return seconds, usage.ru_utime + usage.ru_stime, (copy / "report.html").stat().st_size / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plans", type=Path, nargs="+", metavar="PLAN")
    plans, missed = parser.parse_args().plans, False
    print("| Plan | Seconds | Processor seconds | Report, MB |\n| --- | --- | --- | --- |")
    for plan in plans:
        seconds, busy, size_mb = measure(plan)
        print(f"| {plan.name} | {seconds:.1f} | {busy:.1f} | {size_mb:.1f} |", flush=True)
        missed |= seconds >= MOST_SECONDS or size_mb >= MOST_MB
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
