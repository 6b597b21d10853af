"""`cwgeo solve`."""

import cwgeo
from cwgeo_cli import options
from cwgeo_cli.summaries import draw, show_result


def solve(
    problem: options.ProblemFolder,
    out: options.Out,
    model: options.Model = None,
    budget: options.Budget = None,
    target: options.Target = None,
    time_limit_s: options.TimeLimit = None,
    gap: options.Gap = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    solver: options.Solver = "highs",
    write_model: options.WriteModel = None,
    formulation: options.Formulation = None,
) -> None:
    """Solve a problem folder's link model into a plan folder. The model is cost unless one is named.

    Where the folder has geometry, pipes are then laid for that choice. To optimise the network itself,
    use `cwgeo run`.
    """
    question = options.question(locals())
    show_result(cwgeo.solve(problem, out, solver=solver, write_model=write_model, draw=draw, **question), out)
