"""`cwgeo check`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import cwgeo
from cwgeo_cli import options
from cwgeo_cli.summaries import show_findings


def check(
    study: options.StudyFile,
    out: Annotated[
        Path, Option("--out", "-o", help="Where to write check.gpkg, which shows the places.")
    ] = Path("check"),
) -> None:
    """List every fault and doubt in a study's input, without solving. Any fault gives exit status 2."""
    findings = cwgeo.check(study, out)
    show_findings(findings)
    raise Exit(2 if findings.faults else 0)
