"""A plan's beds as they might really perform: with other rate constants, a colder winter or more flow."""

import numpy as np

from cwgeo.arrays import Floats
from cwgeo.links.plan import Layout
from cwgeo.links.problem import Problem
from cwgeo.study.base import POLLUTANTS, Pollutant
from cwgeo.study.engineering import Design
from cwgeo.treatment.beds import Train
from cwgeo.treatment.kinetics import design_score, rate_for

ASSUMED_TANKS = 3
ASSUMED_BOD_MGL = 170


class RealBeds:
    """Gives a and b of each built wetland under other conditions than those of its design."""

    def __init__(self, problem: Problem, layout: Layout, design: Design) -> None:
        self.problem, self.rows, self.design = problem, layout.options, design
        self.fill = layout.inflow_m3d(problem) / problem.options.capacity_m3d[self.rows].clip(1e-12)
        self.trains = [self._train(row) for row in self.rows]

    @property
    def all_known(self) -> bool:
        """Whether every option says which beds it is made of."""
        return all(self.trains)

    def _train(self, row: int) -> Train | None:
        """The option's beds, if its details give them and they still explain its a."""
        options, needed = self.problem.options, ["subsurface_m2", "open_water_m2", "design_bod_mgl"]
        if (
            self.problem.pollutants != POLLUTANTS
            or not set(needed) <= set(options.details)
            or not options.capacity_m3d[row]
        ):
            return None
        subsurface_m2, open_water_m2, bod_mgl = options.details.iloc[row][needed]
        if np.isnan([subsurface_m2, open_water_m2, bod_mgl]).any():
            return None
        train = Train(
            subsurface_m2 / options.capacity_m3d[row], open_water_m2 / options.capacity_m3d[row], bod_mgl
        )
        return train if np.allclose(train.removal(self.design)[0], options.a[row], atol=1e-3) else None

    def removal(
        self, wetland: int, score: Floats | float | None, colder_c: float = 0, flow: float = 1
    ) -> tuple[Floats, Floats]:
        """a and b at a normal `score` of the rate constants. Spare capacity earns no credit."""
        load = max(1.0, flow * self.fill[wetland])
        temperature_c = max(0.0, self.design.temperature_c - colder_c)
        score = design_score(self.design) if score is None else score
        if train := self.trains[wetland]:
            return train.removal(self.design, temperature_c=temperature_c, score=score, load=load)
        # Of other options only a and b are known, so they are read as a subsurface bed of three tanks.
        a, b = self.problem.options.a[self.rows[wetland]], self.problem.options.b[self.rows[wetland]]
        factors = []
        for name in self.problem.pollutants:
            known: Pollutant = next((each for each in POLLUTANTS if each == name and each != "TP"), "BOD")
            rate = rate_for("subsurface", known, ASSUMED_BOD_MGL, Design())
            factors.append(
                rate.k_at(temperature_c, score)
                / rate.k_at(self.design.temperature_c, design_score(self.design))
            )
        kinetic = (a > 0) & (a < 1)
        safe_a = np.where(kinetic, a, 0.5)
        new_a = (
            1 + (safe_a ** (-1 / ASSUMED_TANKS) - 1) * np.stack(factors, axis=-1) / load
        ) ** -ASSUMED_TANKS
        return np.where(kinetic, new_a, a), np.where(kinetic, b * (1 - new_a) / (1 - safe_a), b)
