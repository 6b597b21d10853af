"""`cwgeo demo`."""

from pathlib import Path

import cwgeo
from cwgeo_cli import options
from cwgeo_cli.summaries import draw, show_result


def demo(out: options.Out = Path("demo")) -> None:
    """Invent a town and plan its wetlands. Needs no data and no network."""
    show_result(cwgeo.run_demo(out, draw=draw), out / "plan")
