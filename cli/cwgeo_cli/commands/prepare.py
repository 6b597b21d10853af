"""`cwgeo prepare`."""

import cwgeo
from cwgeo_cli import options
from cwgeo_cli.console import show_table


def prepare(study: options.StudyFile, out: options.Out, seed: options.Seed = None) -> None:
    """Derive a problem folder from a study's layers. The seed changes the samples alone."""
    problem = cwgeo.prepare(study, out, seed=seed)
    show_table(
        [
            ("Sources", f"{len(problem.sources.ids):,}, making {problem.sources.flow_m3d.sum():,.0f} m³/d"),
            ("Candidate sites", f"{len(problem.sites.ids):,}"),
            ("Design options", f"{len(problem.options.ids):,}"),
            ("Links", f"{len(problem.links.cost):,}"),
            ("Written to", str(out)),
        ]
    )
