"""The `tight` formulation: an option passes exactly when its mixed influent is at most cap = (τ − b) / a."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from cwgeo.arrays import Floats
from cwgeo.links.models.algebra import Expression, Rows, dot, largest_sum, limited, pick, total
from cwgeo.links.problem import Problem
from cwgeo.solvers import Block


def declare_throughput(f: Block, p: Problem) -> None:
    """w_jk is the flow through an option."""
    f.w = pyo.Var(range(len(p.options.cost)), domain=pyo.NonNegativeReals)


def throughput(m: Block, f: Block, p: Problem) -> Rows:
    """w_jk ≤ Q_jk y_jk and Σ_k w_jk = Σ_i z_ij."""
    for option, capacity_m3d in enumerate(p.options.capacity_m3d.tolist()):
        yield f.w[option] <= capacity_m3d * m.y[option]
    for links, options in zip(p.links_of_site, p.options_of_site, strict=True):
        yield total(f.w, options) == total(f.z, links)


def sewer_needs_wetland(m: Block, p: Problem) -> Rows:
    """x_ij ≤ Σ_k y_jk."""
    for link, site in enumerate(p.links.site):
        yield m.x[link] <= total(m.y, p.options_of_site[site])


def source_needs_sewer(m: Block, p: Problem) -> Rows:
    """Σ_j x_ij ≥ 1 for a source with any flow."""
    for source in np.flatnonzero(p.sources.flow_m3d):
        yield total(m.x, p.links_of_source[source]) >= 1


def enough_capacity(m: Block, p: Problem) -> Rows:
    """Σ Q_jk y_jk ≥ Σ F_i."""
    yield dot(p.options.capacity_m3d, m.y.values()) >= float(p.sources.flow_m3d.sum()) * (1 - 1e-9)


def _caps(p: Problem, j: int, c: int, strongest_mgl: float) -> Floats:
    """Finite caps: none need exceed the strongest influent, and -1 bars an option that never passes."""
    return p.tolerated_mgl[p.options_of_site[j], c].clip(-1, strongest_mgl)


def limits(f: Block, p: Problem, mgl: Floats, waived: Callable[[int], Expression] | None = None) -> Rows:
    """Σ_i e_im z_ij ≤ Σ_k cap_jkm w_jk + Θ · waived_j, with Θ the most that the load can exceed the cap."""
    for j, c in limited(p):
        links = p.links_of_site[j]
        influent_mgl = mgl[p.links.source[links], c]
        cap_mgl = _caps(p, j, c, influent_mgl.max())
        if theta := float(largest_sum(p, j, influent_mgl - cap_mgl[:, None]).max()):
            excess = dot([*influent_mgl, *-cap_mgl], pick(f.z, links) + pick(f.w, p.options_of_site[j]))
            yield excess <= (theta * waived(j) if waived else 0)


def flow_by_level(m: Block, f: Block, p: Problem) -> Rows:
    """λ_ijml = z_ij γ_iml, as Σ_l λ_ijml = z_ij and Σ_j λ_ijml = F_i γ_iml."""
    for (i, c), levels in m.levels.items():
        links = p.links_of_source[i].tolist()
        for link in links:
            yield sum(f.lam[link, c, level] for level in range(len(levels))) == f.z[link]
        for level in range(len(levels)):
            yield sum(f.lam[link, c, level] for link in links) == p.sources.flow_m3d[i] * m.gamma[i, c, level]


def declare_level_flows(m: Block, f: Block, p: Problem) -> None:
    """λ_ijml is a link's flow if its source's corner stands at level l, and else 0."""
    keys = [(link, c, level) for i, c, level in m.corners for link in p.links_of_source[i].tolist()]
    f.lam = pyo.Var(keys, domain=pyo.NonNegativeReals)


def load_at_corner(m: Block, f: Block, p: Problem, j: int, c: int) -> Expression:
    """Σ_i Σ_l level_iml λ_ijml."""
    terms = [
        (mgl, f.lam[link, c, level])
        for link in p.links_of_site[j].tolist()
        for level, mgl in enumerate(m.levels[p.links.source[link], c])
    ]
    return dot([mgl for mgl, _ in terms], [variable for _, variable in terms])


def limits_at_corner(m: Block, f: Block, p: Problem) -> Rows:
    """Σ_i Σ_l level_iml λ_ijml ≤ Σ_k cap_jkm w_jk."""
    for j, c in limited(p):
        cap_mgl = _caps(p, j, c, p.levels_mgl[p.links.source[p.links_of_site[j]], c].max())
        yield load_at_corner(m, f, p, j, c) <= dot(cap_mgl, pick(f.w, p.options_of_site[j]))


def reach_target(m: Block, p: Problem, target: float) -> Rows:
    """Σ_n p_n s_jn ≥ target, where s_jn says that wetland j passes in sample n."""
    weight = p.need_samples().weight
    for j in range(len(p.sites.ids)):
        # Counted in samples, so that the solver's tolerance cannot stand in for one.
        yield dot(len(weight) * weight, [m.s[j, n] for n in range(len(weight))]) >= len(weight) * (
            target - 1e-10
        )
