"""Beds' load limits, told as further pollutants, so that every model keeps them.

A column such as `most_BOD` of options.csv is the strongest mean influent that an option may be fed.
"""

from dataclasses import replace

import numpy as np

from cwgeo.arrays import Floats
from cwgeo.errors import some
from cwgeo.links.problem import Problem
from cwgeo.nouns import Samples

FULL_LOAD = 100.0  # percent


def with_load_limits(problem: Problem) -> Problem:
    """The problem itself, unless some source is too strong for some option."""
    options, nominal_mgl = problem.options, problem.sources.nominal_mgl
    most_mgl = np.column_stack([options.detail(f"most_{name}") for name in problem.pollutants])
    binding = np.flatnonzero((most_mgl < nominal_mgl.max(axis=0)).any(axis=0))
    if not len(binding):
        return problem
    mean_mgl, a = nominal_mgl[:, binding], np.nan_to_num(FULL_LOAD / most_mgl[:, binding].clip(1e-9))

    def widened(values: Floats, more: Floats | float, axis: int = -1) -> Floats:
        shape = list(values.shape)
        shape[axis] = len(binding)
        return np.concatenate([values, np.broadcast_to(more, shape)], axis=axis)

    samples, levels_mgl = problem.samples, problem.stated_levels_mgl
    return Problem(
        (*problem.pollutants, *(f"{problem.pollutants[m]} load" for m in binding)),
        replace(problem.sources, nominal_mgl=widened(nominal_mgl, mean_mgl)),
        replace(problem.sites, limit_mgl=widened(problem.sites.limit_mgl, FULL_LOAD)),
        replace(options, a=widened(options.a, a), b=widened(options.b, 0.0)),
        problem.links,
        samples and Samples(widened(samples.mgl, mean_mgl), samples.weight),
        None if levels_mgl is None else widened(levels_mgl, mean_mgl[..., None], axis=1),
    )


def overloading_sources(problem: Problem) -> str:
    """A sentence on the sources that are too strong for every option; empty if there are none."""
    too_strong = np.zeros(len(problem.sources.ids), bool)
    for m, name in enumerate(problem.pollutants):
        most_mgl = np.nan_to_num(problem.options.detail(f"most_{name}"), nan=np.inf).max(initial=0)
        too_strong |= problem.sources.nominal_mgl[:, m] > most_mgl
    if not too_strong.any():
        return ""
    names = some([problem.sources.ids[source] for source in np.flatnonzero(too_strong)])
    return (
        f" Undiluted, the sources {names} overload every bed on offer. Have them pretreat, or prepare again."
    )
