"""The `bigm` formulation: two free variables stand for the built option's share of the effluent load."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from cwgeo.arrays import Floats
from cwgeo.links.models.algebra import Expression, Rows, largest_sum, limited, product, total
from cwgeo.links.problem import Problem
from cwgeo.solvers import Block


def declare_effluent_parts(f: Block, p: Problem) -> None:
    """A_jm is the load that passes through, and B_jm the background. Both are free: b may be negative."""
    f.A = pyo.Var(limited(p))
    f.B = pyo.Var(limited(p))


def parts_within_limit(f: Block, p: Problem) -> Rows:
    """A_jm + B_jm ≤ τ_jm Σ_i z_ij."""
    for j, c in limited(p):
        yield f.A[j, c] + f.B[j, c] <= float(p.sites.limit_mgl[j, c]) * total(f.z, p.links_of_site[j])


def _if_built(
    m: Block, p: Problem, j: int, part: Block, factor: Floats, amount: Expression, most: Floats
) -> Rows:
    """part ≥ factor_k · amount − Θ (1 − y_jk), with Θ the most by which option k can outdo the built one."""
    thetas = ((factor[:, None] - factor).clip(0) * most).max(axis=1)
    for option, own, theta in zip(
        p.options_of_site[j].tolist(), factor.tolist(), thetas.tolist(), strict=True
    ):
        yield part >= own * amount - theta * (1 - m.y[option])


def passing_part(
    m: Block, f: Block, p: Problem, load: Callable[[int, int], Expression], strongest_mgl: Floats
) -> Rows:
    """A_jm ≥ a_jkm · load_jm − Θ (1 − y_jk)."""
    for j, c in limited(p):
        most = largest_sum(p, j, strongest_mgl[p.links.source[p.links_of_site[j]], c])
        yield from _if_built(m, p, j, f.A[j, c], p.options.a[p.options_of_site[j], c], load(j, c), most)


def background_part(m: Block, f: Block, p: Problem) -> Rows:
    """B_jm ≥ b_jkm Σ_i z_ij − Θ (1 − y_jk)."""
    for j, c in limited(p):
        links = p.links_of_site[j]
        most = largest_sum(p, j, np.ones(len(links)))
        yield from _if_built(
            m, p, j, f.B[j, c], p.options.b[p.options_of_site[j], c], total(f.z, links), most
        )


def level_products(m: Block, f: Block, p: Problem) -> Rows:
    """λ_ijml = z_ij γ_iml."""
    for link, c, level in f.lam:
        yield from product(
            f.lam[link, c, level], f.z[link], m.gamma[p.links.source[link], c, level], f.z[link].ub
        )
