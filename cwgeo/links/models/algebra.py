"""Small helpers for writing constraint families.

A family is a generator of rows. Its arguments are named as in the mathematics: `m` is the model, `p` the
problem, and `f` the block that holds one set of flows. A link's row number stands for its pair (i, j), and an
option's for its pair (j, k).
"""

from collections.abc import Generator, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from cwgeo.arrays import Floats, Ints
from cwgeo.links.problem import Problem

Expression = Any
Rows = Generator[Expression, None, None]


def dot(coefficients: ArrayLike, variables: Iterable[Any]) -> Expression:
    """Σ coefficient · variable. Built directly, which is several times faster than `sum`."""
    factors = np.asarray(coefficients, float).ravel().tolist()
    return LinearExpression([MonomialTermExpression(term) for term in zip(factors, variables, strict=True)])


def pick(variable: Any, rows: Ints) -> list[Any]:
    """The entries of an indexed variable."""
    return [variable[row] for row in rows.tolist()]


def total(variable: Any, rows: Ints) -> Expression:
    """The sum of the entries of an indexed variable."""
    return LinearExpression(pick(variable, rows))


def product(w: Any, s: Any, t: Any, upper: float) -> Rows:
    """McCormick's rows for w = s · t, with w ≥ 0, 0 ≤ s ≤ upper and t binary."""
    yield w <= s
    yield w <= upper * t
    yield w >= s - upper * (1 - t)


def limited(p: Problem) -> list[tuple[int, int]]:
    """The pairs of site and pollutant that have a limit, at sites that could treat something."""
    pairs = np.argwhere(np.isfinite(p.sites.limit_mgl)).tolist()
    return [(j, m) for j, m in pairs if len(p.links_of_site[j]) and len(p.options_of_site[j])]


def largest_sum(p: Problem, site: int, per_m3d: Floats) -> Floats:
    """For each option of a site, the most that Σ per_m3d · z can be: its capacity, filled from the top.

    `per_m3d` is by the site's links, or by its options and links.
    """
    capacity_m3d = p.options.capacity_m3d[p.options_of_site[site], None]
    order = np.argsort(-per_m3d, axis=-1)
    flow_m3d = p.sources.flow_m3d[p.links.source[p.links_of_site[site]]][order]
    taken_m3d = np.clip(capacity_m3d - (np.cumsum(flow_m3d, axis=-1) - flow_m3d), 0, flow_m3d)
    return (np.take_along_axis(per_m3d, order, axis=-1).clip(0) * taken_m3d).sum(axis=-1)
