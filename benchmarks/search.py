"""The default search beside the draft's formulation, `tight` and spopt, one run at a time.

python benchmarks/search.py ANSWERS.csv --checker check_plan.py [--contenders NAME=SECONDS ...]

ANSWERS.csv has the columns problem, model, budget, target and value; each problem is a folder beside it.
"""

import argparse
import csv
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

CONTENDERS = ("ours", "draft", "tight", "spopt")
THREADS = {"ours": 2, "draft": 1, "tight": 1}
FAILURES = {0: None, 3: "infeasible", 4: "no plan", 5: "cannot state it"}  # by exit status
GRACE_S = 30  # beyond a tenth over the limit, for starting Python and writing the plan


def resident_mb(pid: int) -> float:
    """The peak so far; 0 where the system has no /proc."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return 0.0


def capped(command: list[str], seconds: float, memory_mb: float) -> dict:
    """Run a command, and end it if it passes either cap."""
    started, cap = time.monotonic(), None
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors)
        try:
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                late, large = time.monotonic() - started > seconds, resident_mb(process.pid) > memory_mb
                if late or large:
                    cap = "over the time cap" if late else "over the memory cap"
                    os.kill(process.pid, signal.SIGKILL)  # process.kill() could reap it, and lose its usage
                time.sleep(0.05)
        except BaseException:
            process.kill()
            raise
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        errors.seek(0)
        message = "".join(errors.read().strip().splitlines()[-1:])
    failure = FAILURES.get(process.returncode, f"failed: {message}")
    usage = ended[2]
    return {
        "failure": cap or failure,
        "wall_s": time.monotonic() - started,
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss / 1024,
    }


def solve_command(problem: Path, out: Path, **options: object) -> list[str]:
    """`cwgeo solve` with those options that have a value."""
    given = [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value]
    return [sys.executable, "-m", "cwgeo_cli", "-q", "solve", str(problem), "--out", str(out), *given]


def checked(run: dict, checker: Path, problem: Path, plan: Path) -> dict:
    """A run with its summary, unless it failed or the checker refuses its plan."""
    if run["failure"]:
        return run
    verdict = subprocess.run([sys.executable, checker, problem, plan], capture_output=True, text=True)
    if verdict.returncode:
        return run | {"failure": f"refused: {verdict.stderr.strip().splitlines()[-1]}"}
    return run | json.loads((plan / "summary.json").read_text(encoding="utf-8"))


def contest(row: dict, contender: str, seconds: float, arguments: argparse.Namespace) -> dict:
    """One contender on one row."""
    problem = arguments.answers.parent / row["problem"]
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "plan")
        if contender == "spopt":
            script = Path(__file__).with_name("search_spopt.py")
            command = [arguments.spopt_python, str(script), str(problem), str(out), str(seconds)]
            if row["model"] != "cost" or row["budget"]:
                return {"failure": FAILURES[5]}
        elif contender == "draft" and row["model"] == "reliable":
            return {"failure": "no such model"}
        else:
            command = solve_command(
                problem,
                out,
                **{key: row[key] for key in ("model", "budget", "target")},
                time_limit=seconds,
                threads=THREADS[contender],
                seed=arguments.seed,
                formulation={"draft": arguments.draft, "tight": "tight"}.get(contender),
            )
        run = capped(command, 1.1 * seconds + GRACE_S, arguments.memory_mb)
        return checked(run, arguments.checker, problem, out)


def figure(value: float, model: str) -> str:
    return f"{value:,.0f}" if model in ("cost", "reliable") else f"{value:.3f}"


def cell(run: dict) -> str:
    if run["failure"]:
        return run["failure"]
    gap = "no bound" if run["gap"] is None else f"{run['gap']:.2%}"
    return f"{figure(run['objective'], run['model'])} ({gap}, {run['seconds']:.1f} s)"


def contender_and_seconds(text: str) -> tuple[str, float]:
    name, _, seconds = text.partition("=")
    if name not in CONTENDERS:
        raise argparse.ArgumentTypeError(f"choose from {', '.join(CONTENDERS)}")
    return name, float(seconds or 60)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("answers", type=Path)
    parser.add_argument("--checker", type=Path, required=True, help="a script that takes PROBLEM PLAN")
    parser.add_argument("--problems", nargs="+", help="default: all")
    parser.add_argument("--models", nargs="+", help="default: all")
    parser.add_argument(
        "--contenders",
        nargs="+",
        type=contender_and_seconds,
        default=[("ours", 3), ("draft", 300), ("tight", 10)],
        help="of ours, draft, tight and spopt; default: ours=3 draft=300 tight=10",
    )
    parser.add_argument("--draft", default="mccormick", choices=["mccormick", "bigm"])
    parser.add_argument("--spopt-python", default=sys.executable, help="a Python that has spopt and highspy")
    parser.add_argument("--memory-mb", type=float, default=4096)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log", type=Path, help="gains a line of JSON for each run")
    arguments = parser.parse_args()
    with arguments.answers.open(encoding="utf-8") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["problem"] in (arguments.problems or [row["problem"]])
            and row["model"] in (arguments.models or [row["model"]])
        ]
    compiling = "from cwgeo.links.optimise import load_compiled_code; load_compiled_code()"
    subprocess.run([sys.executable, "-c", compiling], check=True)

    heads = ["Problem", "Model", "Known", *(f"{name}, {limit:g} s" for name, limit in arguments.contenders)]
    print("Objective (proven gap, seconds used).\n")
    print(f"| {' | '.join(heads)} |\n" + "| --- " * len(heads) + "|", flush=True)
    for row in rows:
        cells = [
            row["problem"],
            f"`{row['model']}`",
            row["value"] and figure(float(row["value"]), row["model"]),
        ]
        for name, seconds in arguments.contenders:
            run = contest(row, name, seconds, arguments)
            cells.append(cell(run))
            if arguments.log:
                with arguments.log.open("a", encoding="utf-8") as log:
                    print(json.dumps(row | run | {"contender": name, "limit_s": seconds}), file=log)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
