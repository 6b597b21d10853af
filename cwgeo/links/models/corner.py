"""The corner α of a box, and the probabilities that `box` and `concave` give it."""

import itertools

import numpy as np
import pyomo.environ as pyo

from cwgeo.arrays import Floats
from cwgeo.links.models.algebra import Expression, Rows, dot, product
from cwgeo.links.problem import SAME_MGL, Problem
from cwgeo.solvers import Block


def levels_of(p: Problem) -> dict[tuple[int, int], Floats]:
    """The distinct levels of each source and pollutant."""
    return {(i, m): np.unique(p.levels_mgl[i, m]) for i, m in np.ndindex(p.levels_mgl.shape[:2])}


def declare_corner(m: Block, p: Problem) -> None:
    """γ_iml picks level l as α_im. η_n ≤ 1 is sample n's score, and is free below."""
    m.levels = levels_of(p)
    m.corners = [(i, c, level) for (i, c), levels in m.levels.items() for level in range(len(levels))]
    m.gamma = pyo.Var(m.corners, domain=pyo.Binary)
    m.eta = pyo.Var(range(len(p.need_samples().weight)), bounds=(None, 1))


def over_levels(m: Block, variable: Block, i: int, c: int, *rest: int) -> list:
    """A variable's entries for all levels of source i and pollutant c."""
    return [variable[i, c, level, *rest] for level in range(len(m.levels[i, c]))]


def mean_score(m: Block, p: Problem) -> Expression:
    """Σ p_n η_n."""
    return dot(p.need_samples().weight, m.eta.values())


def one_level(m: Block) -> Rows:
    """Σ_l γ_iml = 1."""
    for i, c in m.levels:
        yield sum(over_levels(m, m.gamma, i, c)) == 1


def _least_positive(values: Floats) -> float:
    return float(values[values > SAME_MGL].min(initial=np.inf))


def declare_concave_multipliers(m: Block, p: Problem) -> None:
    """0 ≤ v_im ≤ 1 / (the least positive level − sample): beyond that, every positive term exceeds 1."""
    mgl = p.need_samples().mgl
    upper = {(i, c): 1 / _least_positive(levels - mgl[:, i, c, None]) for (i, c), levels in m.levels.items()}
    m.v = pyo.Var(list(upper), bounds=lambda _, i, c: (0, upper[i, c]))


def concave_products(m: Block) -> Rows:
    """u_iml = v_im γ_iml, by McCormick."""
    for i, c, level in m.corners:
        yield from product(m.u[i, c, level], m.v[i, c], m.gamma[i, c, level], m.v[i, c].ub)


def concave_shares(m: Block) -> Rows:
    """u_iml = v_im γ_iml, as Σ_l u_iml = v_im and u_iml ≤ U γ_iml."""
    for i, c in m.levels:
        yield sum(over_levels(m, m.u, i, c)) == m.v[i, c]
    for i, c, level in m.corners:
        yield m.u[i, c, level] <= m.v[i, c].ub * m.gamma[i, c, level]


def concave_score(m: Block, p: Problem) -> Rows:
    """η_n ≤ Σ_l level_iml u_iml − e_imn v_im."""
    for (i, c), levels in m.levels.items():
        for n, mgl in enumerate(p.need_samples().mgl[:, i, c].tolist()):
            yield m.eta[n] <= dot([*levels, -mgl], [*over_levels(m, m.u, i, c), m.v[i, c]])


def declare_box_multipliers(m: Block, p: Problem) -> None:
    """0 ≤ v_n ≤ 1/δ, with δ below the least positive sample − level."""
    mgl = p.need_samples().mgl
    m.delta = min(
        1, *(_least_positive(mgl[:, i, c, None] - levels) / 2 for (i, c), levels in m.levels.items())
    )
    m.v = pyo.Var(range(len(mgl)), bounds=(0, 1 / m.delta))


def box_products(m: Block) -> Rows:
    """u_imln = v_n γ_iml, by McCormick."""
    for (i, c, level), n in itertools.product(m.corners, m.v):
        yield from product(m.u[i, c, level, n], m.v[n], m.gamma[i, c, level], 1 / m.delta)


def box_score_mccormick(m: Block, p: Problem) -> Rows:
    """η_n ≤ Σ_l (level_iml + δ) u_imln − e_imn v_n."""
    for (i, c), levels in m.levels.items():
        for n, mgl in enumerate(p.need_samples().mgl[:, i, c].tolist()):
            yield m.eta[n] <= dot([*(levels + m.delta), -mgl], [*over_levels(m, m.u, i, c, n), m.v[n]])


def box_score_bigm(m: Block, p: Problem) -> Rows:
    """η_n ≤ (level_iml + δ − e_imn) v_n + Θ (1 − γ_iml), with Θ just enough to allow η_n = 1."""
    for i, c, level in m.corners:
        for n, slack in enumerate((m.levels[i, c][level] + m.delta - p.need_samples().mgl[:, i, c]).tolist()):
            theta = 1 + max(0, -slack) / m.delta
            yield m.eta[n] <= slack * m.v[n] + theta * (1 - m.gamma[i, c, level])


def box_score_tight(m: Block, p: Problem) -> Rows:
    """η_n ≤ Σ of γ_iml over the levels at or above e_imn."""
    for (i, c), levels in m.levels.items():
        for n, mgl in enumerate(p.need_samples().mgl[:, i, c].tolist()):
            if mgl > levels[0] + SAME_MGL:
                yield m.eta[n] <= dot(levels >= mgl - SAME_MGL, over_levels(m, m.gamma, i, c))
