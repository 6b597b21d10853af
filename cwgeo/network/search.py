"""The search for the cheapest forest, on all cores.

It anneals from several starts and crosses the results, then spends the rest on episodes. A problem too large
for several starts is cut into districts instead, anew each round, and each core works on its own.
"""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np

from cwgeo.arrays import Ints
from cwgeo.clock import Deadline
from cwgeo.network.districts import Districts, crossed
from cwgeo.network.price import priced
from cwgeo.network.problem import NONE, NetworkProblem, smallest_problem
from cwgeo.network.starts import shortest_forest, usable_sites, varied_forests
from cwgeo.network.worker import Found, Worker
from cwgeo.notes import progress

WORK_A_SECOND = 4e6  # of a slow core; it only sizes the rounds
WORK_A_NODE, STAGES = 3000, 24  # of one annealing
HOT, COLD, SLACK = 8.0, 0.01, 4.0  # in what a connection's share of the first pipes costs
SOFT = 2.0  # what an overload costs while it is hot, over what capacity does
SOFT_UNTIL, FIRM_FROM = 0.5, 0.8  # shares of an annealing
SHARE_FOR_STARTS, SHARE_FOR_SWEEPS = 0.45, 0.85
TINY, LEAST_FOR_DISTRICTS = 100, 5000  # nodes
SECONDS_BETWEEN_REPORTS = 2.0


class NetworkSearch:
    """Work is counted in moves, so a seed fixes the course of any search that ends before its deadline."""

    def __init__(
        self,
        problem: NetworkProblem,
        deadline: Deadline,
        seed: int,
        threads: int,
        most_work: float | None = None,
    ) -> None:
        self.problem, self.deadline, self.random = problem, deadline, np.random.default_rng(seed)
        self.workers = [Worker(problem) for _ in range(threads)]
        plain = shortest_forest(problem, usable_sites(problem), uphill=20)
        self.workers[0].take(plain)
        self.best, laid = self.workers[0].found(), plain[plain != NONE]
        self.best_is_feasible, self.slack = False, 0.0
        self.size = len(laid) + problem.graph.nodes // 4 if len(laid) else 0
        self.unit = max(
            1e-9, self.workers[0].per_m * problem.graph.length_m[laid].sum() / len(problem.terminals)
        )
        self.soft = _marginal_price(problem, self.unit)
        self.enough, self.done = most_work or 100 * self.size**2 + 1.5e4 * self.size + 1e6, 0.0
        self.seconds, self.reported = deadline.remaining_s, time.monotonic()
        self.work_each = min(self.enough / threads, self.seconds * WORK_A_SECOND)  # for each core

    def run(self, starts: Sequence[Ints] = ()) -> Found:
        """The best forest found, which is no dearer than any of `starts`."""
        forests = [self.best.forest, *starts]
        for forest in starts:
            self.workers[0].take(forest)
            self._keep(self.workers[0].found())
        annealing, for_starts = WORK_A_NODE * self.size, SHARE_FOR_STARTS * self.work_each
        has_districts = len(usable_sites(self.problem)) >= 4 * len(self.workers)
        with ThreadPoolExecutor(len(self.workers)) as self.pool:
            if self.size >= LEAST_FOR_DISTRICTS and for_starts < 3 * annealing and has_districts:
                self._by_districts(forests)
            elif self.size:
                varied = varied_forests(self.problem, self.random)
                self._by_rivals(itertools.chain(forests, varied), min(annealing, for_starts / 2))
        return self.best

    @property
    def spent(self) -> float:
        """The share of the search that is over, by work or by the clock."""
        if self.deadline.over:
            return 1.0
        by_clock = 0 if math.isinf(self.seconds) else 1 - self.deadline.remaining_s / self.seconds
        return max(self.done / self.enough, math.floor(50 * by_clock) / 50)

    def _by_rivals(self, forests: Iterator[Ints], work: float) -> None:
        for rounds in itertools.count(1):
            hottest = HOT * (8 if self.size < TINY else 1)  # there, one wetland outweighs all pipes
            heats = hottest / (hottest ** self.random.random(len(self.workers)))  # level ground needs less
            tasks = [partial(self._annealed, next(forests), hot, work) for hot in heats]
            for found in self._side_by_side(tasks, work):
                self._keep(found)
            if self.spent * (rounds + 1) / rounds > SHARE_FOR_STARTS:
                break
        present, work = self.best, max(self.work_each / 30, min(work, 3e5))
        while self.spent < 1:
            rivals = self._side_by_side(
                [partial(self._shaken, present.forest, None, work)] * len(self.workers), work
            )
            present = min(rivals, key=lambda found: found.price)
            for found in rivals:
                self._keep(found)

    def _by_districts(self, forests: list[Ints]) -> None:
        """It starts with all connected, since leaving a branch out is one move and taking it in is many."""
        first, terminals = self.workers[0], self.problem.terminals
        whole = [each for each in forests if ((each == NONE) == (forests[0] == NONE))[terminals].all()]
        forest = min(whole, key=partial(first.take, overload=SOFT * self.soft))
        districts, work = Districts(self.problem, self.random), self.work_each / 25
        first.take(forest)
        while (spent := self.spent) < 1:
            parts = districts.split(first.tree, len(self.workers))
            task = (
                partial(self._swept, spent / SHARE_FOR_SWEEPS) if spent < SHARE_FOR_SWEEPS else self._shaken
            )
            results = self._side_by_side([partial(task, forest, nodes, work) for nodes in parts], work)
            forest = forest.copy()
            for nodes, found in zip(parts, results, strict=True):
                forest[nodes] = found.forest[nodes]
            first.take(forest)
            if spent >= SHARE_FOR_SWEEPS * FIRM_FROM or self.spent == 1:
                self._keep(first.found())
                first.take(forest)

    def _side_by_side(self, tasks: Sequence[Callable[[Worker], None]], work: float) -> list[Found]:
        def run(task: Callable[[Worker], None], worker: Worker, seed: int) -> Found:
            worker.seed(seed)
            task(worker)
            return worker.found()

        seeds = self.random.integers(2**31, size=len(tasks)).tolist()
        self.slack = SLACK * self.unit * (1 - self.spent) ** 2
        if time.monotonic() - self.reported >= SECONDS_BETWEEN_REPORTS:
            self.reported, best = time.monotonic(), f", best network ${self.best.price:,.0f}"
            progress(f"Searching: {self.spent:.0%} done{best * self.best_is_feasible}")
        self.done += work * len(tasks)
        return list(self.pool.map(run, tasks, self.workers, seeds))

    def _annealed(self, forest: Ints, hot: float, work: float, worker: Worker) -> None:
        worker.take(forest)
        for share in np.linspace(0, 1, STAGES):
            worker.sweep(
                np.arange(len(forest)), work / STAGES, *self._cooling(hot, share), self.deadline.flag
            )

    def _swept(self, share: float, forest: Ints, nodes: Ints, work: float, worker: Worker) -> None:
        worker.take(forest, nodes)
        worker.sweep(nodes, work, *self._cooling(HOT, share), self.deadline.flag)

    def _shaken(self, forest: Ints, nodes: Ints | None, work: float, worker: Worker) -> None:
        worker.take(forest, nodes)
        worker.shake(work, self.unit, self.soft, self.slack, self.deadline.flag)

    def _cooling(self, hot: float, share: float) -> tuple[float, float]:
        """The temperature and the price of an overload, this far through an annealing."""
        hardening = max(0.0, share - SOFT_UNTIL) / (FIRM_FROM - SOFT_UNTIL)
        overload = SOFT * self.soft * 20**hardening if share < FIRM_FROM else np.inf
        return float(self.unit * hot * (COLD / hot) ** share), float(overload)

    def _keep(self, found: Found) -> None:
        """Take over whatever parts of a forest are cheaper than the best one's."""
        first = self.workers[0]
        first.take(crossed(self.problem, self.best.forest, found.forest, self.best.by_node - found.by_node))
        self.best = first.found()
        self.best_is_feasible = first.is_feasible


def _marginal_price(problem: NetworkProblem, unit: float) -> float:
    """About what a cubic metre a day of capacity costs in a large design, and no less than piping it."""
    designs, flow_m3d = problem.designs, problem.connections.flow_m3d
    needed = (designs.capacity_m3d > 0) & (designs.capacity_m3d <= 2 * flow_m3d.sum())
    per_m3d = designs.cost[needed] / designs.capacity_m3d[needed]
    return max(unit / flow_m3d.mean(), np.quantile(per_m3d, 0.1) if needed.any() else 0)


@cache
def load_compiled_code() -> None:
    """Search a problem of one home, so that compiling or loading the search does not eat a time limit."""
    progress("Loading the network search (the first run compiles it, which takes about a minute)")
    problem = smallest_problem()
    priced(problem, NetworkSearch(problem, Deadline(), 0, 1, most_work=100).run().forest)
