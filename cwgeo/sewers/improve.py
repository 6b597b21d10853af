"""Improving a layout against the cost of its real network, while it still meets its demand.

The optimiser's links know nothing of shared trunks. So layouts with few sites are tried, its search is run
again with links at several discounts, the best parts of all are combined, and a local search then prices each
change in full.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cwgeo.arrays import Floats, Ints, max_by_group
from cwgeo.clock import Deadline
from cwgeo.notes import progress
from cwgeo.plan import Layout
from cwgeo.search.cheapest import flows_of
from cwgeo.search.improve import adopted, improved, separate_places
from cwgeo.search.instance import Demand, make_instance, without_dominated_options
from cwgeo.search.session import Session
from cwgeo.sewers.gathering import gathered_flows
from cwgeo.sewers.project import Project
from cwgeo.treatment.costs import Item

DISCOUNTS = (0.5, 0.15, 1.0, 0.04)  # the share of its own pipe that a link is charged
MOVES_A_SOURCE = 1200
SHARE_FOR_ANNEALING = 0.4
SITES_TRIED, SHIFTS_TRIED = 6, 3
# Sizes come in steps. Unless spare capacity within a step is credited, a few homes are piped past their own
# wetland to a far one, only to squeeze under a step.
SIZE_STEP, WORTH_OF_SPARE = 0.2, 0.5
UNFIT = 1e15

Changes = dict[int, float]  # the new flow on each link that changes


def link_values(project: Project, discount: float = 1.0) -> Floats:
    """Each link on the scale of the project's goal, with the connection of its source's homes."""
    links, sewers, flow_m3d = project.problem.links, project.study.sewers, project.problem.sources.flow_m3d
    stock = project.stock
    peak_m3d = 3.5 * flow_m3d[links.source]
    by_gravity = stock.gravity_mm(peak_m3d, np.full(len(peak_m3d), sewers.least_slope))
    price_per_m = stock.price_per_m(
        stock.pressure_mm(peak_m3d) if sewers.system == "pressure" else by_gravity
    )
    per_m = price_per_m * project.goal[Item.PIPES] + sewers.upkeep_per_m_yr * project.goal[Item.SEWER_UPKEEP]
    routes = project.region.routes.set_index(["source", "site"])["lift_cost"]
    pairs = zip(
        np.take(project.problem.sources.ids, links.source),
        np.take(project.problem.sites.ids, links.site),
        strict=True,
    )
    pumps = routes.reindex(list(pairs)).fillna(0).to_numpy()
    pumping = pumps * (project.goal[Item.PUMPS] + sewers.pump_upkeep_share * project.goal[Item.SEWER_UPKEEP])
    connection = (project.source_bills @ project.goal)[links.source]
    return project.sewered[links.site] * (discount * (links.length_m * per_m + pumping) + connection)


class NetworkSearch:
    """Local search on flows, in which a site costs its cheapest passing option plus its real pipes."""

    def __init__(self, project: Project, demand: Demand, budget: float | None, session: Session) -> None:
        self.project, self.demand, self.budget, self.session = project, demand, budget, session
        self.problem = problem = project.problem
        valued = replace(problem, options=replace(problem.options, cost=project.option_bills @ project.goal))
        self.valued, self.rows = without_dominated_options(valued, demand.samples.mgl.max(axis=0))
        self.data = make_instance(self.valued, demand)
        live = self.data.source_links
        ends = zip(problem.links.source[live].tolist(), problem.links.site[live].tolist(), strict=True)
        self.link_at = dict(zip(ends, live.tolist(), strict=True))
        self._known: dict[bytes, tuple[float, int]] = {}

    def run(self, start: Layout) -> Layout:
        """The best layout found within the budget, which is `start` at worst by the quick pricing."""
        self.z, deadline = flows_of(self.problem, start), self.session.deadline
        for other in gathered_flows(self.problem, link_values(self.project), self._room_m3d(), self.z):
            self._take_better_parts(other)
        with deadline.share(SHARE_FOR_ANNEALING) as part:
            tasks = [partial(self._annealed, discount, self.session.seed(), part) for discount in DISCOUNTS]
            others = self.session.side_by_side(tasks, self.session.threads)
        for other in others:
            self._take_better_parts(other)
        improving = True
        while improving and not deadline.over:
            progress(f"Improving against the real network: ${self._total(self.z):,.0f}")
            improving = self._sweep(self._regroupings) | self._sweep(self._shifts)
        if self._total(self.z) >= UNFIT:
            return start
        links = np.flatnonzero(self.z)
        found = Layout(self._rows(self.z), links, self.z[links], start.box_mgl)
        return found if self.budget is None or found.cost(self.problem) <= self.budget else start

    def _room_m3d(self) -> Floats:
        """The most that each site with a sewer could take."""
        options = self.valued.options
        return max_by_group(options.site, options.capacity_m3d, len(self.data.forced)) * self.project.sewered

    def _rows(self, z: Floats) -> Ints:
        """The rows of the problem's options that these flows build."""
        rows = np.array([self._site(site, z)[1] for site in range(len(self.data.forced))], np.int64)
        return rows[rows >= 0]

    def _annealed(self, discount: float, seed: int, deadline: Deadline) -> Floats:
        if deadline.over:
            return self.z
        links = replace(self.problem.links, cost=link_values(self.project, discount))
        data = make_instance(replace(self.valued, links=links), self.demand)
        # The connection of homes is the same wherever they drain, and would only make the annealing too hot.
        least = np.full(len(data.flow_m3d), np.inf)
        np.minimum.at(least, data.link_source, data.link_cost)
        data = data._replace(link_cost=data.link_cost - 0.95 * least[data.link_source])
        moves = MOVES_A_SOURCE * len(data.flow_m3d)
        return improved(data, adopted(data, self.z), moves, seed, deadline, whole=True).z

    def _option(self, site: int, sources: Ints, flow_m3d: Floats) -> int:
        """The place in the search's data of the cheapest option that passes, or -1."""
        data, inflow_m3d = self.data, flow_m3d.sum()
        options = np.arange(data.option_start[site], data.option_start[site + 1])
        options = options[data.capacity_m3d[options] * (1 + 1e-9) >= inflow_m3d]
        share = (1 - 1e-9) * flow_m3d / max(inflow_m3d, 1e-300)
        mixed_mgl = np.einsum("i,imn->mn", share, data.influent_mgl[sources])
        for first in range(0, len(options), 8):
            tried = options[first : first + 8]
            fails = (mixed_mgl > data.tolerated_mgl[tried, :, None]).any(axis=1)
            passes = fails @ data.weight <= data.may_fail
            if passes.any():
                return int(tried[passes.argmax()])
        return -1

    def _site(self, site: int, z: Floats) -> tuple[float, int]:
        """A site's value under these flows, and its row in the problem's options or -1."""
        links = self.problem.links_of_site[site]
        links = links[z[links] > 0]
        if not len(links) and not self.problem.sites.forced[site]:
            return 0.0, -1
        key = int(site).to_bytes(4) + links.tobytes() + z[links].tobytes()
        if key not in self._known:
            sources = self.problem.links.source[links]
            option = self._option(site, sources, z[links])
            self._known[key] = UNFIT, -1
            if option >= 0:
                catchment = self.project.catchment(site, sources, z[links], quick=True)
                spare = min(1 - z[links].sum() / max(self.data.capacity_m3d[option], 1e-9), SIZE_STEP)
                value = self.data.option_cost[option] * (1 - WORTH_OF_SPARE * spare)
                value += catchment.bill @ self.project.goal if catchment else 0
                self._known[key] = float(value), int(self.rows[self.data.option_row[option]])
        return self._known[key]

    def _total(self, z: Floats) -> float:
        return sum(self._site(site, z)[0] for site in range(len(self.problem.sites.ids)))

    def _saving(self, changes: Changes) -> tuple[float, Floats]:
        """What the changes save, and the flows after them. Changes that break the budget save nothing."""
        z = self.z.copy()
        z[list(changes)] = list(changes.values())
        sites = np.unique(self.problem.links.site[list(changes)])
        saving = sum(self._site(site, self.z)[0] - self._site(site, z)[0] for site in sites)
        if saving > 0 and self.budget is not None:
            cost = self.problem.options.cost[self._rows(z)].sum() + self.problem.links.cost @ (z > 0)
            saving *= cost <= self.budget
        return saving, z

    def _take_best(self, choices: Iterator[Changes]) -> bool:
        best, z = 1e-3, None
        for changes in choices:
            if self.session.deadline.over:
                break
            saving, changed = self._saving(changes)
            best, z = (saving, changed) if saving > best else (best, z)
        self.z = self.z if z is None else z
        return z is not None

    def _take_better_parts(self, other: Floats) -> None:
        """Where two layouts differ in separate places, take the better version of each place."""
        if self.session.deadline.over:
            return
        differ = np.flatnonzero(self.z != other)
        place = separate_places(self.data, differ)[1][self.data.link_source[differ]]
        for part in (differ[place == each] for each in np.unique(place)):
            self._take_best(iter([dict(zip(part.tolist(), other[part].tolist(), strict=True))]))

    def _sweep(self, choices: Callable[[int], Iterator[Iterator[Changes]]]) -> bool:
        """For each wetland, from the smallest up, take the best of each group of choices."""
        inflow_m3d = np.bincount(self.problem.links.site, self.z, len(self.problem.sites.ids))
        sites = [site for site in np.argsort(inflow_m3d, kind="stable").tolist() if inflow_m3d[site]]
        return (
            sum(
                self._take_best(group)
                for site in sites
                if not self.session.deadline.over
                for group in choices(site)
            )
            > 0
        )

    def _members(self, site: int) -> list[int]:
        links = self.problem.links_of_site[site]
        return links[self.z[links] > 0].tolist()

    def _moved(self, moves: list[tuple[int, int]]) -> Changes:
        """The changes that send each link's flow along another link instead."""
        changes = {origin: 0.0 for origin, _ in moves}
        for origin, destination in moves:
            changes[destination] = changes.get(destination, self.z[destination]) + self.z[origin]
        return changes

    def _open_links(self, link: int, is_open: np.ndarray) -> list[int]:
        """The source's other links to sites that are open or need no sewer, nearest first."""
        links = self.problem.links
        others = self.problem.links_of_source[links.source[link]]
        others = others[is_open[links.site[others]] & (others != link)]
        return others[np.argsort(links.length_m[others], kind="stable")].tolist()

    def _is_open(self) -> np.ndarray:
        return np.bincount(self.problem.links.site, self.z, len(self.problem.sites.ids)) > 0

    def _regroupings(self, site: int) -> Iterator[Iterator[Changes]]:
        """Close a wetland: send its sources to one other site as far as links allow, and the rest nearby."""
        links, members, is_open = self.problem.links, self._members(site), self._is_open()
        if not members:
            return
        sources = links.source[members].tolist()
        reachable = np.concatenate([self.problem.links_of_source[source] for source in sources])
        count = np.bincount(links.site[reachable], minlength=len(is_open))
        mean_m = np.bincount(links.site[reachable], links.length_m[reachable], len(is_open)) / count.clip(1)
        order = [j for j in np.lexsort((mean_m, -count)).tolist() if count[j] and j != site]
        nearby = [next(iter(self._open_links(link, is_open)), None) for link in members]
        alone = [next(iter(self._open_links(link, ~self.project.sewered)), None) for link in members]

        def choices() -> Iterator[Changes]:
            ends = [nearby, alone]
            for wanted in (True, False):
                for target in [j for j in order if is_open[j] == wanted][:SITES_TRIED]:
                    ends.append(
                        [self.link_at.get((i, target), near) for i, near in zip(sources, nearby, strict=True)]
                    )
            for chosen in ends:
                moves = [(link, end) for link, end in zip(members, chosen, strict=True) if end is not None]
                if len(moves) == len(members):
                    yield self._moved(moves)

        yield choices()

    def _shifts(self, site: int) -> Iterator[Iterator[Changes]]:
        """Send one source elsewhere."""
        is_open = self._is_open() | ~self.project.sewered
        for link in self._members(site):
            yield (self._moved([(link, other)]) for other in self._open_links(link, is_open)[:SHIFTS_TRIED])
