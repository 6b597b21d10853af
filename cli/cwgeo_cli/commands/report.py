"""`cwgeo report`."""

import cwgeo
from cwgeo_cli import options
from cwgeo_cli.console import show_text
from cwgeo_cli.summaries import draw


def report(plan: options.PlanFolder) -> None:
    """Write a plan's map, QGIS styles and project, and report again, without solving."""
    for path in cwgeo.report(plan, draw=draw):
        show_text(f"Wrote {path}")
