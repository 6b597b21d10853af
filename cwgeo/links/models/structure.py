"""What every model has: sewers x, options y, flows z, and the budget."""

import pyomo.environ as pyo

from cwgeo.links.models.algebra import Expression, Rows, dot, pick, total
from cwgeo.links.problem import Problem
from cwgeo.solvers import Block


def declare_builds(m: Block, p: Problem) -> None:
    """x_ij builds a sewer, and y_jk an option."""
    m.x = pyo.Var(range(len(p.links.cost)), domain=pyo.Binary)
    m.y = pyo.Var(range(len(p.options.cost)), domain=pyo.Binary)


def declare_flows(f: Block, p: Problem) -> None:
    """0 ≤ z_ij ≤ F_i."""
    flow_m3d = p.sources.flow_m3d[p.links.source].tolist()
    f.z = pyo.Var(range(len(flow_m3d)), bounds=lambda _, link: (0, flow_m3d[link]))


def cost(m: Block, p: Problem) -> Expression:
    """Σ c_ij x_ij + Σ c_jk y_jk."""
    return dot(p.links.cost, m.x.values()) + dot(p.options.cost, m.y.values())


def within_budget(m: Block, p: Problem, budget: float) -> Rows:
    """cost ≤ B."""
    yield cost(m, p) <= budget


def one_option(m: Block, p: Problem) -> Rows:
    """Σ_k y_jk ≤ 1, and = 1 at a forced site."""
    for options, forced in zip(p.options_of_site, p.sites.forced, strict=True):
        yield total(m.y, options) == 1 if forced else total(m.y, options) <= 1


def treat_all_flow(f: Block, p: Problem) -> Rows:
    """Σ_j z_ij = F_i."""
    for links, flow_m3d in zip(p.links_of_source, p.sources.flow_m3d.tolist(), strict=True):
        yield total(f.z, links) == flow_m3d


def flow_needs_sewer(m: Block, f: Block, p: Problem) -> Rows:
    """z_ij ≤ F_i x_ij."""
    for link, flow_m3d in enumerate(p.sources.flow_m3d[p.links.source].tolist()):
        yield f.z[link] <= flow_m3d * m.x[link]


def within_capacity(m: Block, f: Block, p: Problem) -> Rows:
    """Σ_i z_ij ≤ Σ_k Q_jk y_jk."""
    for links, options in zip(p.links_of_site, p.options_of_site, strict=True):
        yield total(f.z, links) <= dot(p.options.capacity_m3d[options], pick(m.y, options))
