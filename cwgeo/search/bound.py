"""A proven lower bound on cost, by Lagrangian relaxation of "every source is treated".

For any prices, the sum of the prices less each site's greatest profit is a bound. Column generation finds
good prices. Limits are taken at the demand's floor, which every layout that meets the demand passes.
"""

import highspy
import numpy as np

from cwgeo.arrays import Floats, Ints
from cwgeo.clock import Deadline
from cwgeo.search.improve import Candidate
from cwgeo.search.instance import Instance
from cwgeo.search.pricing import price_sites

MOST_NODES = 300
STEADINESS = 0.8  # prices are tried this near to the best so far, which damps their swings
COLUMNS_A_ROW = 8


class Relaxation:
    """The master programme: a mix of wetlands, at most one a site, that treats every source."""

    def __init__(self, data: Instance, start: Candidate, prices: Floats | None = None) -> None:
        self.data, self.bound, self.converged = data, -np.inf, False
        sources, sites = len(data.flow_m3d), len(data.forced)
        self._served = (data.flow_m3d > 0).astype(float)
        self.prices = self._shares_of_cost(start) if prices is None else prices
        self._unit = float(np.abs(self.prices).mean()) + 1e-9  # dollars, so that the programme is well scaled
        self._reach = 0.2
        self.ceiling = np.inf  # the bound can never rise above this
        self._master = highspy.Highs()
        self._master.silent()
        self._master.setOptionValue("presolve", "off")
        self._master.setOptionValue(
            "simplex_strategy", 4
        )  # primal, since new columns keep the basis feasible
        lower = np.concatenate([self._served, np.where(data.forced, 1.0, -np.inf)])
        upper = np.concatenate([self._served, np.ones(sites)])
        self._master.addRows(
            len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.empty(0, np.int32), np.empty(0)
        )
        # Buying and selling each source at about its best price keeps the programme feasible and its prices near.
        self._slacks = 2 * sources
        for sign in (1.0, -1.0):
            each = np.arange(sources, dtype=np.int32)
            zeros = np.zeros(sources)
            self._master.addCols(sources, zeros, zeros, zeros + np.inf, sources, each, each, zeros + sign)
        self._try(self.prices)
        if start.feasible:
            self.add(start)

    def _shares_of_cost(self, start: Candidate) -> Floats:
        data = self.data
        links = np.flatnonzero(start.z)
        site = data.link_site[links]
        site_cost = np.minimum(start.site_cost[site], data.option_cost[data.option_start[site + 1] - 1])
        cost = data.link_cost[links] + site_cost * start.z[links] / np.bincount(data.link_site, start.z)[site]
        return np.bincount(data.link_source[links], cost, len(data.flow_m3d)).astype(float)

    def add(self, candidate: Candidate) -> None:
        """Offer the wetlands of a feasible layout as columns."""
        self._add_columns(
            candidate.option, candidate.z / self.data.flow_m3d[self.data.link_source].clip(1e-300)
        )

    def _add_columns(self, option: Ints, share: Floats) -> None:
        data = self.data
        for site in np.flatnonzero(option >= 0):
            links = data.site_links[data.site_start[site] : data.site_start[site + 1]]
            links = links[share[links] > 0]
            cost = data.option_cost[option[site]] + data.link_cost[links].sum()
            rows = np.append(data.link_source[links], len(data.flow_m3d) + site).astype(np.int32)
            self._master.addCol(cost / self._unit, 0, np.inf, len(rows), rows, np.append(share[links], 1.0))

    def _try(self, prices: Floats) -> None:
        """Price every site, keep the prices if their bound is the best yet, and add the wetlands found."""
        data = self.data
        profit, option = np.zeros(len(data.forced)), np.zeros(len(data.forced), np.int64)
        share = np.zeros(len(data.link_cost))
        price_sites(data, prices, MOST_NODES, profit, option, share)
        bound = float(prices @ self._served - profit.sum())
        if bound > self.bound:
            self.bound, self.prices = bound, prices
        self._add_columns(option, share)

    def tighten(self, rounds: int, deadline: Deadline, enough: float = np.inf) -> None:
        """Work on the bound for some rounds, or until it is above `enough`."""
        sources = len(self.data.flow_m3d)
        for _ in range(rounds):
            if self.converged or deadline.over or self.bound > enough:
                return
            reach = self._reach * (np.abs(self.prices) + 0.2 * self._unit)
            costs = np.concatenate([self.prices + reach, reach - self.prices]) / self._unit
            self._master.changeColsCost(self._slacks, np.arange(self._slacks, dtype=np.int32), costs)
            self._master.setOptionValue("time_limit", self._master.getRunTime() + deadline.remaining_s)
            self._master.run()
            if self._master.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return
            solution = self._master.getSolution()
            value = self._master.getObjectiveValue() * self._unit
            prices = np.array(solution.row_dual[:sources]) * self._unit
            close = value - self.bound <= 2e-5 * abs(value) + 1e-9
            if sum(solution.col_value[: self._slacks]) < 1e-6:
                self.ceiling, self.converged = min(self.ceiling, value), close
            self._forget(np.array(solution.col_dual[self._slacks :]))
            earlier = self.bound
            self._try(STEADINESS * self.prices + (1 - STEADINESS) * prices)
            if self.bound == earlier or close:
                self._try(prices)
            self._reach = min(1.0, self._reach * 2) if close else max(0.01, self._reach * 0.9)

    def _forget(self, reduced_cost: Floats) -> None:
        """Drop the least promising columns once there are many."""
        keep = COLUMNS_A_ROW * (len(self.data.flow_m3d) + len(self.data.forced))
        if len(reduced_cost) > keep:
            drop = np.sort(np.argsort(reduced_cost, kind="stable")[keep // 2 :])
            drop = drop[reduced_cost[drop] > 1e-7]
            self._master.deleteCols(len(drop), (drop + self._slacks).astype(np.int32))
