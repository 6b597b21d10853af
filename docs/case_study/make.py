"""Write docs/mobile-county.md and its pictures: python docs/case_study/make.py DATA WORK

DATA holds the folders mobile/ and uniontown/. Plans go into WORK, and those already there are reused.
"""

import argparse
import json
import platform
import shutil
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from pictures import draw_models, draw_sites, shrink

import cwgeo
import cwgeo_maps
from cwgeo.clock import available_cores
from cwgeo.study import validated

HERE = Path(__file__).resolve().parent
IMAGES = HERE.parent / "images"
MARKUPS_PCT = (2, 5, 10)
TARGETS = (0.5, 0.8, 0.9, 0.95, 0.99)
SCENARIOS: dict[str, dict[str, dict[str, Any]]] = {
    "Ammonia 10 mg/L": {"limits": {"NH4": 10}},
    "Ammonia 5 mg/L": {"limits": {"NH4": 5}},
    "Ammonia 2 mg/L": {"limits": {"NH4": 2}},
    "Reuse: BOD and TSS 20 mg/L, storage and irrigation": {
        "limits": {"BOD": 20, "TSS": 20},
        "disposal": {"reuse": True},
    },
    "Beds sized at the 30th percentile": {"design": {"rate_percentile": 30}},
}


def read_json(path: Path) -> dict[str, Any]:
    """A JSON file of a folder that cwgeo wrote."""
    return json.loads(path.read_text(encoding="utf-8"))


def figures_of(folder: Path) -> dict[str, Any]:
    """A plan's summary, with its evaluation and its land."""
    summary = read_json(folder / "summary.json")
    if summary["cost"] is not None:
        summary["evaluation"] = read_json(folder / "evaluation.json")
        summary["bed_ha"] = pd.read_csv(folder / "wetlands.csv")["area_m2"].sum() / 10_000
    return summary


def planned(study: cwgeo.Study, folder: Path, seconds: float, *, maps: bool = False) -> dict[str, Any]:
    """Run a study, unless its result is there already."""
    if not (folder / "summary.json").exists():
        print(f"Running {folder.name}")
        try:
            cwgeo.run(study, folder, time_limit_s=seconds, draw=cwgeo_maps.draw if maps else None)
        except (cwgeo.InfeasibleError, cwgeo.NoPlanError) as error:
            print(error)
    return figures_of(folder)


def five_models(problem: Path, work: Path, seconds: float) -> list[dict[str, Any]]:
    """Each model on the problem's tables alone, judged on the study's fresh samples."""
    tables = work / "tables"
    tables.mkdir(parents=True, exist_ok=True)
    for path in problem.glob("*.csv"):
        shutil.copyfile(path, tables / path.name)

    def solved(name: str, **question: Any) -> dict[str, Any]:
        folder = work / name
        if not (folder / "summary.json").exists():
            print(f"Solving {name}")
            cwgeo.solve(tables, folder, time_limit_s=seconds, **question)
        fresh = cwgeo.evaluate(problem, folder, resplit=False)
        return figures_of(folder) | {"fresh_worst": fresh.worst, "fresh_joint": fresh.joint}

    rows = [solved("cost", model="cost"), solved("reliable", model="reliable", target=0.95)]
    for model in ("box", "concave", "joint"):
        for markup_pct in MARKUPS_PCT:
            budget = round(rows[0]["cost"] * (1 + markup_pct / 100))
            rows.append(solved(f"{model}-{markup_pct}", model=model, budget=budget) | {"markup": markup_pct})
    return rows


def compared(study: Path, folder: Path, seconds: float) -> dict[str, Any]:
    """The four alternatives, their verdict, and what the mixed plan builds."""
    if not (folder / "compare.csv").exists():
        print(f"Comparing {folder.name}")
        cwgeo.compare(study, folder, time_limit_s=seconds, plot=cwgeo_maps.draw_comparison)
    shrink(folder / "compare.png", IMAGES / f"{folder.name}.png")
    mixed = pd.read_csv(folder / "mixed" / "wetlands.csv")
    kind = mixed["option"].str.partition("-")[0].str.replace("_", " ").replace({"onsite": "on-site"})
    kind = kind.replace(dict.fromkeys(["staged", "subsurface", "open water"], "wetland"))
    shares = (mixed.groupby(kind)["flow_m3d"].sum() / mixed["flow_m3d"].sum()).sort_values(ascending=False)
    rows = pd.read_csv(folder / "compare.csv").to_dict("records")
    return read_json(folder / "compare.json") | {"rows": rows, "mixed": shares.to_dict()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="the time limit of each solve")
    given = parser.parse_args()
    data, work, seconds = given.data, given.work, given.seconds

    mobile = cwgeo.read_study(data / "mobile" / "study.toml")
    base = planned(mobile, work / "mobile", 3 * seconds, maps=True)
    problem = work / "mobile" / "problem"
    models = five_models(problem, work / "models", seconds)
    if not (work / "frontier" / "frontier.csv").exists():
        print("Tracing the frontier")
        plot = cwgeo_maps.draw_frontier
        cwgeo.frontier(problem, work / "frontier", targets=TARGETS, time_limit_s=seconds / 2, plot=plot)
    scenarios = {"BOD and TSS 30 mg/L": base}
    for number, (name, tables) in enumerate(SCENARIOS.items(), 1):
        study = validated(cwgeo.Study, mobile.model_dump(exclude_unset=True) | tables, name)
        scenarios[name] = planned(study, work / f"scenario-{number}", 2 * seconds)
    town_file = data / "uniontown" / "study.toml"
    town = planned(cwgeo.read_study(town_file), work / "uniontown", 3 * seconds, maps=True)

    draw_sites(problem, IMAGES / "mobile-sites.png")
    draw_models(models, IMAGES / "mobile-models.png")
    for origin, name in (
        (work / "mobile" / "map.png", "mobile-plan"),
        (work / "frontier" / "frontier.png", "mobile-frontier"),
        (work / "uniontown" / "map.png", "uniontown-plan"),
    ):
        shrink(origin, IMAGES / f"{name}.png")
    tables = cwgeo.read_problem(problem)
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE), undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    pages.filters |= {
        "millions": lambda dollars: f"${dollars / 1e6:,.1f} million",
        "percent": lambda share: "none" if share is None else f"{share:.1%}",
        "whole": lambda number: f"{number:,.0f}",
    }
    page = pages.get_template("page.md.j2").render(
        seconds=seconds,
        machine=f"{available_cores()} {platform.machine()} cores",
        problem=tables,
        meta=read_json(problem / "meta.json"),
        base=base,
        models=models,
        frontier=pd.read_csv(work / "frontier" / "frontier.csv").to_dict("records"),
        scenarios=scenarios,
        county=compared(data / "mobile" / "compare.toml", work / "mobile-compare", 2 * seconds),
        town=town,
        town_comparison=compared(town_file, work / "uniontown-compare", 2 * seconds),
    )
    (HERE.parent / "mobile-county.md").write_text(page + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
