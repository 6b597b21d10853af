"""Small random problem folders, and their optima by enumeration. Nothing here uses cwgeo."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog

QUIRKS = ("plain", "zero a", "negative b", "empty limit", "absent link", "weights", "forced", "split", "idle")


@dataclass(eq=False)
class Tables:
    """A problem as dense arrays. Axes: n sample, i source, j site, k option, m pollutant, l level."""

    flow: np.ndarray  # i
    nominal: np.ndarray  # i m
    samples: np.ndarray  # n i m
    weight: np.ndarray  # n
    levels: np.ndarray  # i m l
    limit: np.ndarray  # j m; NaN is none
    forced: np.ndarray  # j
    capacity: np.ndarray  # j k
    price: np.ndarray  # j k
    a: np.ndarray  # j k m
    b: np.ndarray  # j k m
    links: dict[tuple[int, int], float]  # the cost of each pair (i, j) that can be built

    def write(self, folder: Path) -> Path:
        names = ["BOD", "TSS"][: self.nominal.shape[1]]

        def each(values, prefix=""):
            return {prefix + name: value for name, value in zip(names, values, strict=True)}

        tables = {
            "sources": [
                {"source": f"00{i}", "flow_m3d": flow, **each(self.nominal[i])}
                for i, flow in enumerate(self.flow)
            ],
            "sites": [
                {"site": f"W{j}", **each(self.limit[j]), "build": "yes" if forced else ""}
                for j, forced in enumerate(self.forced)
            ],
            "options": [
                {"site": f"W{j}", "option": f"K{k}", "capacity_m3d": self.capacity[j, k], "area_m2": 100}
                | {"cost": self.price[j, k], **each(self.a[j, k], "a_"), **each(self.b[j, k], "b_")}
                for j, k in np.ndindex(self.price.shape)
            ],
            "links": [
                {"source": f"00{i}", "site": f"W{j}", "length_m": cost / 100, "cost": cost}
                for (i, j), cost in self.links.items()
            ],
            "samples": [
                {"sample": n, "source": f"00{i}", **each(self.samples[n, i]), "weight": self.weight[n]}
                for n, i in np.ndindex(self.samples.shape[:2])
            ],
            "levels": [
                {"source": f"00{i}", "pollutant": names[m], "level": level}
                for (i, m, _), level in np.ndenumerate(self.levels)
            ],
        }
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in tables.items():
            pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
        return folder


def random_tables(seed: int, quirk: str = "plain", *, samples: int = 5) -> Tables:
    """Two sites of three options, with three sources and one pollutant or two of each."""
    rng = np.random.default_rng([seed, QUIRKS.index(quirk)])
    sources, pollutants = (2, 2) if seed % 2 else (3, 1)
    flow = rng.integers(10, 40, sources).astype(float)
    nominal = rng.uniform(80, 130, (sources, pollutants)).round()
    swing = rng.normal(0, 0.25, (samples, 1, 1)) + rng.normal(0, 0.12, (samples, sources, pollutants))
    drawn = (nominal * np.exp(swing)).round(1)
    ranked = np.sort(drawn, axis=0)
    middle = np.where(rng.random(nominal.shape) < 0.5, ranked[-2], ranked[-2] + 3)
    tables = Tables(
        flow,
        nominal,
        drawn,
        np.full(samples, 1 / samples),
        np.sort(np.stack([middle, ranked[-1] + rng.choice([0, 15, 40], nominal.shape)], axis=-1)),
        rng.uniform(28, 34, (2, pollutants)).round(),
        np.zeros(2, bool),
        (flow.sum() * rng.uniform([0.5, 0.6, 0.7], 1.2, (2, 3))).round(),
        (rng.uniform(8, 12, (2, 3)) * [1, 1.5, 2.4]).round(1) * 1000,
        (rng.uniform(0.85, 1.15, (2, 3, pollutants)) * np.array([0.24, 0.18, 0.11])[:, None]).round(3),
        rng.uniform(2, 5, (2, 3, pollutants)).round(1),
        {pair: float(rng.integers(5, 40) * 100) for pair in np.ndindex(sources, 2)},
    )
    if quirk == "zero a":
        tables.a[:, [0, 2], 0] = 0
        tables.b[:, 0, 0], tables.b[:, 2, 0] = 40, 20  # one never passes, and one always
    elif quirk == "negative b":
        tables.a, tables.b = tables.a + 0.15, tables.b - 20
    elif quirk == "empty limit":
        tables.limit[0, -1], tables.capacity[0] = np.nan, flow.sum() // 2
    elif quirk == "absent link":
        del tables.links[0, 0], tables.links[1, 1]
    elif quirk == "weights":
        tables.weight = rng.permutation(np.arange(samples)) / np.arange(samples).sum()  # one is 0
    elif quirk == "forced":
        tables.forced[1], tables.price[1] = True, 3 * tables.price[1]
    elif quirk == "split":
        flow[0] = 100
        tables.capacity[:] = 92
    elif quirk == "idle":
        flow[0] = 0
    return tables


@dataclass(eq=False)
class Build:
    """Each site's option (None if unbuilt), and the sewers."""

    cost: float
    options: tuple[int | None, ...]
    sewers: list[tuple[int, int]]


class Oracle:
    """Tries every build, cheapest first; a linear programme finds the flows."""

    def __init__(self, tables: Tables) -> None:
        self.t = tables

    @cached_property
    def builds(self) -> list[Build]:
        t, found = self.t, []
        choices = [[*([] if forced else [None]), *range(t.price.shape[1])] for forced in t.forced]
        for options in itertools.product(*choices):
            price = sum(t.price[j, k] for j, k in enumerate(options) if k is not None)
            usable = [(i, j) for i, j in t.links if options[j] is not None and t.flow[i]]
            for keep in itertools.product([False, True], repeat=len(usable)):
                sewers = list(itertools.compress(usable, keep))
                if {i for i, _ in sewers} == set(np.flatnonzero(t.flow)):
                    found.append(Build(price + sum(t.links[pair] for pair in sewers), options, sewers))
        return sorted((build for build in found if self.works(build, [[], []])), key=lambda build: build.cost)

    def works(self, build: Build, influents: list) -> bool:
        """Whether one set of flows lets each site j pass at all of `influents[j]`."""
        t, (source, site) = self.t, np.array(build.sewers).T
        rows, most = [], []
        for j, k in enumerate(build.options):
            if k is not None:
                rows, most = [*rows, site == j], [*most, t.capacity[j, k]]
                for mgl, m in itertools.product(influents[j], np.flatnonzero(~np.isnan(t.limit[j]))):
                    rows.append((site == j) * (t.a[j, k, m] * mgl[source, m] + t.b[j, k, m] - t.limit[j, m]))
                    most.append(0)
        matrix = np.array(rows, float)
        if len(set(source)) == len(source):
            return bool((matrix @ t.flow[source] <= np.array(most) + 1e-9).all())
        sent = (source == np.arange(len(t.flow))[:, None]).astype(float)
        return linprog(np.zeros(len(source)), matrix, most, sent, t.flow).status == 0

    def cheapest_at(self, mgl: np.ndarray) -> float:
        return next((build.cost for build in self.builds if self.works(build, [[mgl], [mgl]])), math.inf)

    def reliable(self, target: float) -> float:
        every = [set(np.flatnonzero(keep)) for keep in itertools.product([0, 1], repeat=len(self.t.weight))]
        enough = [kept for kept in every if self.t.weight[list(kept)].sum() >= target - 1e-9]
        least = [self.t.samples[list(kept)] for kept in enough if not any(other < kept for other in enough)]
        for build in self.builds:
            if any(self.works(build, list(pair)) for pair in itertools.product(least, repeat=2)):
                return build.cost
        return math.inf

    @cached_property
    def corners(self) -> list[dict]:
        """Each corner, with the least cost of passing there and its two probabilities."""
        t, found = self.t, []
        for picked in itertools.product(*t.levels.reshape(-1, t.levels.shape[-1])):
            corner = np.reshape(picked, t.nominal.shape)
            slack = (corner - t.samples).reshape(len(t.weight), -1)
            shares = {"box": t.weight @ (slack >= 0).all(axis=1), "concave": self._concave(slack)}
            found.append({"corner": corner, "cost": self.cheapest_at(corner), **shares})
        return found

    def _concave(self, slack: np.ndarray) -> float:
        count, width = slack.shape
        rows = [np.r_[np.eye(count)[n], -slack[n, c] * np.eye(width)[c]] for n, c in np.ndindex(slack.shape)]
        bounds = [(None, 1)] * count + [(0, None)] * width
        return -linprog(np.r_[-self.t.weight, np.zeros(width)], rows, np.zeros(len(rows)), bounds=bounds).fun

    def joint(self, budget: float) -> float | None:
        """More sewers never hurt, so only builds to which none can be added are tried."""
        within = [build for build in self.builds if build.cost <= budget]
        shares = [
            self.t.weight @ [self.works(build, [[mgl], [mgl]]) for mgl in self.t.samples]
            for build in within
            if not any(o.options == build.options and set(o.sewers) > set(build.sewers) for o in within)
        ]
        return max(shares, default=None)

    def optimum(self, model: str, budget: float | None = None, target: float = 1.0) -> float | None:
        """The best objective; None where there is no plan."""
        budget = 1e12 if budget is None else budget
        if model in ("cost", "reliable"):
            cost = self.cheapest_at(self.t.nominal) if model == "cost" else self.reliable(target)
            return cost if cost <= budget else None
        if model == "joint":
            return self.joint(budget)
        return max((corner[model] for corner in self.corners if corner["cost"] <= budget), default=None)
