"""`cwgeo evaluate`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

import cwgeo
from cwgeo_cli import options
from cwgeo_cli.console import show_text
from cwgeo_cli.summaries import show_evaluation


def evaluate(
    problem: options.ProblemFolder,
    plan: options.PlanFolder,
    samples: Annotated[Path | None, Option(help="A table like samples.csv to judge on.")] = None,
    count: Annotated[
        int | None, Option(min=1, help="Fresh samples to draw, for a prepared problem (10,000).")
    ] = None,
    seed: options.Seed = None,
    resplit: Annotated[
        bool, Option(help="Also try re-splitting the flows in each sample, which is slower.")
    ] = True,
    as_json: Annotated[bool, Option("--json", help="Print all figures as JSON.")] = False,
) -> None:
    """Show how often a plan meets its limits, also one that was edited by hand."""
    evaluation = cwgeo.evaluate(problem, plan, samples=samples, count=count, seed=seed, resplit=resplit)
    if as_json:
        show_text(json.dumps(evaluation.to_record(), indent=2))
    else:
        show_evaluation(evaluation)
