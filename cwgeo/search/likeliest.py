"""The likeliest plan within a budget: `box`, `concave` and `joint`.

Each is a choice of samples to cover. For a given choice, the cheapest layout is the search's usual question.
The covered weight grows whenever that layout fits the budget.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cwgeo.arrays import Bools, Floats
from cwgeo.assess.check import concave_share, inside_box, objective
from cwgeo.assess.passing import Wetlands
from cwgeo.plan import Layout, Model
from cwgeo.problem import Problem, Samples
from cwgeo.search.ceiling import Ceiling
from cwgeo.search.cheapest import CheapestSearch
from cwgeo.search.cover import choose_samples, needed_cost, round_up, strain, widest_box
from cwgeo.search.exact import in_background, solve_whole
from cwgeo.search.improve import improved
from cwgeo.search.instance import Demand
from cwgeo.search.session import Result, Session

PROVABLE_LINKS_TIMES_SAMPLES = 8000
ROUNDS_BEFORE_PROOF = 12
ROUNDS_TO_SAVE_MONEY = 6
MOST_MOVES_A_TASK = 1_200_000
LEAST_SHARE_FOR_CONCAVE = 0.5  # below this share ρ′ is all but always 0, and is computed only at the end


@dataclass(frozen=True, eq=False)
class Attempt:
    """A layout that covers the `chosen` samples, whatever it costs."""

    chosen: Bools
    layout: Layout
    cost: float  # with penalties where a wetland fails
    feasible: bool


class LikeliestSearch:
    """Holds the best plan within the budget, and the attempt at the next larger weight."""

    def __init__(self, problem: Problem, model: Model, budget: float, session: Session) -> None:
        self.problem, self.model, self.budget, self.session = problem, model, budget, session
        samples = problem.need_samples()
        coverable = samples.weight > 0
        if model != "joint":
            coverable &= inside_box(samples, problem.levels_mgl[..., -1])
        self.mgl = samples.mgl[coverable] if model == "joint" else round_up(problem, samples.mgl[coverable])
        self.weight = samples.weight[coverable]
        self.ceiling = Ceiling(problem, model, budget, float(self.weight.sum()))
        self.best: Layout | None = None
        self.rank = (-1.0, -1.0, -np.inf)
        self.rounds = 0

    def run(self, start: Layout | None) -> Result:
        """Search until the gap closes or time is up; then save what money can be saved."""
        base = self._any_plan(start)
        if base.layout is None:
            return Result(infeasible=base.infeasible)
        start = base.layout
        self._offer(start)
        self.attempt = Attempt(np.zeros(len(self.weight), bool), start, 0.0, True)
        self.step = float(self.weight.sum()) / 2

        while self.rounds < ROUNDS_BEFORE_PROOF and not self._finished():
            self._round(self.session.threads)
        size = len(self.problem.links.cost) * len(self.problem.need_samples().weight)
        small = size <= PROVABLE_LINKS_TIMES_SAMPLES
        if small and not self.session.deadline.over:
            earlier = self.best, self.rank
            with in_background(self.session, partial(self._prove, self.best, self._finished())) as future:
                while not future.done() and not self.session.deadline.over and not self._finished():
                    self._round(max(1, self.session.threads - 1))
                proof = future.result()
            if proof.layout is not None and self.session.closed(
                objective(self.problem, proof.layout, self.model), proof.bound
            ):
                self.best, self.rank = earlier  # what the search found meanwhile depends on timing
            if proof.layout is not None:
                self._offer(proof.layout, exactly=True)
            self.ceiling.proven = min(self.ceiling.proven, 1.0 if proof.bound is None else proof.bound)
        while not self._finished():
            self._round(self.session.threads)
        if not self.session.deadline.over:
            self._save_money()
        return Result(self.best, self.ceiling.proven)

    def _finished(self) -> bool:
        self.session.report(self.rank[0], self.ceiling.proven, dollars=False)
        closed = self.session.closed(self.rank[0], max(self.rank[0], self.ceiling.proven))
        return (
            closed
            or self.session.deadline.over
            or (self.rank[1] >= self.weight.sum() - 1e-9 and self.rounds > 30)
        )

    def _demand(self, chosen: Bools) -> tuple[Problem, Demand]:
        """What covering these samples asks. For `joint`, covering none asks for no limit at all."""
        problem = self.problem
        if self.model != "joint":
            return problem, Demand.at(
                np.concatenate([self.mgl[chosen], problem.levels_mgl[None, ..., 0]]).max(axis=0)
            )
        if chosen.any():
            return problem, Demand(Samples.equally_likely(self.mgl[chosen]))
        unlimited = replace(problem.sites, limit_mgl=np.full_like(problem.sites.limit_mgl, np.inf))
        return replace(problem, sites=unlimited), Demand.at(problem.sources.nominal_mgl)

    def _with_box(self, layout: Layout, demand: Demand) -> Layout:
        return layout if self.model == "joint" else replace(layout, box_mgl=demand.samples.mgl[0])

    def _any_plan(self, start: Layout | None) -> Result:
        """A plan within the budget that need cover nothing."""
        problem, demand = self._demand(np.zeros(len(self.weight), bool))
        content = replace(self.session, settings=self.session.settings.model_copy(update={"gap": 1.0}))
        result = CheapestSearch(problem, demand, content, start).run(self.budget)
        return replace(result, layout=result.layout and self._with_box(result.layout, demand))

    def _offer(self, layout: Layout, *, exactly: bool = False) -> None:
        """Keep a layout within the budget if it is the best: by objective, then by ρ, then by cost."""
        samples = self.problem.need_samples()
        if layout.box_mgl is None:
            fixed = float(samples.weight @ Wetlands(self.problem, layout).passes(samples.mgl).all(axis=1))
            value = share = objective(self.problem, layout, "joint") if exactly else fixed
        else:
            box_mgl = widest_box(self.problem, layout, layout.box_mgl)
            layout = replace(layout, box_mgl=box_mgl)
            value = share = float(samples.weight @ inside_box(samples, box_mgl))
            if self.model == "concave":
                value = (
                    concave_share(samples, box_mgl) if exactly or share >= LEAST_SHARE_FOR_CONCAVE else 0.0
                )
        rank = (round(value, 7), round(share, 9), -layout.cost(self.problem))
        if rank > self.rank:
            self.best, self.rank = layout, rank

    def _round(self, cores: int) -> None:
        """Try for the next weight from several choices of samples, and keep the cheapest."""
        wanted = min(self.weight.sum(), self.rank[1] + max(self.step, self.weight.min()))
        settled = self.step < self.weight.min()
        sources = len(self.problem.sources.ids)
        moves = min(
            sources * (min(3000 + 200 * self.rounds, 12_000) if settled else 1500),
            max(MOST_MOVES_A_TASK, 1500 * sources),
        )
        tasks: list[Callable[[], Attempt | None]] = [
            partial(
                self._try,
                wanted,
                moves,
                self.session.seed(),
                keep=settled and task == 0 and (cores > 1 or self.rounds % 2 == 0),
            )
            for task in range(cores)
        ]
        if settled and not self.ceiling.converged and self.rounds % 2:
            assert self.best is not None
            tasks[-1:] = [
                *tasks[-1:][: cores == 1],
                partial(self.ceiling.tighten, self.rank[1], self.best, self.session.deadline),
            ]
        attempts = [attempt for attempt in self.session.side_by_side(tasks, cores) if attempt is not None]
        self.rounds += 1
        attempt = min(attempts, key=lambda each: each.cost, default=None)
        if attempt is not None and attempt.feasible and attempt.cost <= self.budget:
            self._offer(attempt.layout)
            self.attempt = attempt
            return
        self.step /= 2
        current = self.weight[self.attempt.chosen].sum() >= wanted - 1e-9 and settled
        if (
            attempt is not None
            and attempt.feasible
            and (not current or attempt.cost < self.attempt.cost * 1.0005 or not self.settled)
        ):
            self.attempt = attempt
        self.settled = settled

    settled = False

    def _try(self, wanted: float, moves: int, seed: int, *, keep: bool) -> Attempt | None:
        random, earlier = np.random.default_rng(seed), self.attempt
        chosen = earlier.chosen
        excess = self.weight[chosen].sum() - wanted
        if not keep or not -1e-9 <= excess < self.weight[chosen].min(initial=1) - 1e-9:
            fresh = random.random() < 0.3 or not chosen.any()
            start = np.full(len(chosen), random.random() < 0.7) if fresh else chosen
            chosen = choose_samples(self._burden(earlier, random), self.weight, wanted, start)
        problem, demand = self._demand(chosen)
        search = CheapestSearch(problem, demand, self.session, earlier.layout)
        if search.hopeless:
            return None
        whole = self.step >= self.weight.min() or not search.best.feasible
        best = search.best
        if not (best.feasible and best.cost <= self.budget):
            best = improved(search.data, best, moves, seed, self.session.deadline, whole=whole)
        return Attempt(chosen, self._with_box(best.layout(search.data), demand), best.cost, best.feasible)

    def _burden(self, attempt: Attempt, random: np.random.Generator) -> Floats:
        """Roughly the dollars that each sample asks of each source or wetland, blurred so that choices vary."""
        problem, layout = self.problem, attempt.layout
        wetlands = Wetlands(problem, layout)
        covered_mgl = (
            self.mgl[attempt.chosen] if attempt.chosen.any() else self.mgl.mean(axis=0, keepdims=True)
        )
        strained = strain(
            problem, layout, covered_mgl if self.model == "joint" else covered_mgl.max(axis=0, keepdims=True)
        )
        # A pollutant matters as far as it is the one that binds.
        importance = (
            (strained / strained.max(axis=1, keepdims=True).clip(1e-9)) ** random.uniform(4, 16)
        ).mean(axis=0)
        relative = importance / self.mgl.mean(axis=(0, 1)).clip(1e-9)
        cost = problem.options.cost[layout.options]
        if self.model == "joint":
            burden = (wetlands.mixed_mgl(self.mgl) * relative * cost[:, None] / 2).reshape(len(self.mgl), -1)
            burden = np.hstack([burden, random.choice([0, 0.3, 3]) * needed_cost(problem, layout, self.mgl)])
        else:
            burden = (self.mgl * relative * problem.sources.flow_m3d[:, None]).reshape(len(self.mgl), -1)
        burden = burden[:, np.ptp(burden, axis=0) >= 1e-3 * np.ptp(burden, axis=0).mean()]
        return burden * random.lognormal(0, random.choice([0, 0.3, 0.8]), burden.shape[1])

    def _prove(self, start: Layout | None, proven: bool, session: Session) -> Result:
        """Solve the whole model. Ties are then broken by ρ, and by cost, each as a model of its own."""
        solve = partial(solve_whole, self.problem, session=session, budget=self.budget)
        result = Result(start, self.ceiling.proven) if proven else solve(self.model, start=start)
        if result.layout is None or self.model == "joint":
            return result
        layout, value = result.layout, objective(self.problem, result.layout, self.model)
        if self.model == "concave" and value > 1e-7:
            return result
        if self.model == "concave":
            layout = solve("box", start=layout).layout or layout
        with session.deadline.share(0.25) as deadline:
            share, hurried = objective(self.problem, layout, "box"), replace(session, deadline=deadline)
            return replace(
                result, layout=solve("box", start=layout, at_least=share, session=hurried).layout or layout
            )

    def _save_money(self) -> None:
        """Among plans as likely as the best, look for a cheaper one."""
        assert self.best is not None
        if self.best.box_mgl is None:
            problem, demand = self._demand(Wetlands(self.problem, self.best).passes_resplit(self.mgl))
        elif self.model == "concave" and self.rank[0] > 0:
            useful_mgl = round_up(self.problem, self.problem.need_samples().mgl.max(axis=0) + 1e-6)
            problem, demand = self.problem, Demand.at(np.minimum(self.best.box_mgl, useful_mgl))
        else:
            problem, demand = self._demand((self.mgl <= self.best.box_mgl).all(axis=(1, 2)))
        search = CheapestSearch(problem, demand, self.session, self.best)
        for _ in range(0 if search.hopeless else ROUNDS_TO_SAVE_MONEY):
            search.round(bounding=False)
        if not search.hopeless and search.best.feasible and search.best.cost <= self.budget:
            self._offer(self._with_box(search.best.layout(search.data), demand), exactly=True)
