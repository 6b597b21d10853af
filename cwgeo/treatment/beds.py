"""A train of beds in series: what it removes, what it costs, and how large it must be."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cwgeo.arrays import Floats
from cwgeo.nouns import M2_A_HECTARE
from cwgeo.study.base import POLLUTANTS
from cwgeo.study.engineering import Bed, Costs, Design, WetlandType
from cwgeo.treatment.kinetics import design_score, rate_for, remaining_share

LARGEST_M2_PER_M3D = 1000.0  # a load of 1 mm/d: evaporation would empty a larger bed
MOST_LENGTH_TO_WIDTH = 4
LEAST_POLISHING_SHARE = 0.1  # a smaller second stage is not worth its berm


@dataclass(frozen=True)
class Train:
    """A subsurface bed and then open water, each in m² per m³/d. Either may be absent."""

    subsurface: float
    open_water: float
    design_bod_mgl: float  # fixes each bed's class of BOD constants

    @property
    def type(self) -> WetlandType:
        """`staged` where both beds are present."""
        return "open_water" if not self.subsurface else "staged" if self.open_water else "subsurface"

    def removal(
        self,
        design: Design,
        *,
        temperature_c: float | None = None,
        score: ArrayLike | None = None,
        load: float = 1,
    ) -> tuple[Floats, Floats]:
        """a and b of effluent = a · influent + b, with the pollutant on the last axis.

        By default as designed. `score` gives other rate constants, and `load` a share of the capacity.
        """
        temperature_c = design.temperature_c if temperature_c is None else temperature_c
        score = design_score(design) if score is None else score
        a, b = np.ones((*np.shape(score), len(POLLUTANTS))), np.zeros((*np.shape(score), len(POLLUTANTS)))
        for bed, area, bod_in_mgl in self._stages(design):
            for m, pollutant in enumerate(POLLUTANTS):
                rate = rate_for(bed, pollutant, bod_in_mgl, design)
                left = remaining_share(rate.k_at(temperature_c, score), rate.tanks, area / load)
                passed = left + rate.background_share * (1 - left)
                a[..., m] *= passed
                b[..., m] = b[..., m] * passed + rate.background_mgl * (1 - left)
        return a, b

    def bod_after_subsurface_mgl(self, design: Design) -> float:
        """The mean BOD that reaches the open water."""
        rate = rate_for("subsurface", "BOD", self.design_bod_mgl, design)
        left = remaining_share(
            rate.k_at(design.temperature_c, design_score(design)), rate.tanks, self.subsurface
        )
        return float(rate.background_mgl + left * (self.design_bod_mgl - rate.background_mgl))

    def _stages(self, design: Design) -> list[tuple[Bed, float, float]]:
        stages: list[tuple[Bed, float, float]] = [("subsurface", self.subsurface, self.design_bod_mgl)]
        if self.open_water:
            stages.append(("open_water", self.open_water, self.bod_after_subsurface_mgl(design)))
        return stages

    def cost(self, capacity_m3d: float, costs: Costs) -> float:
        """Construction in today's dollars, without land, engineering or contingency."""
        subsurface_ha = self.subsurface * capacity_m3d / M2_A_HECTARE
        open_water_ha = self.open_water * capacity_m3d / M2_A_HECTARE
        return costs.index_since_2006 * (
            costs.subsurface_1ha * subsurface_ha**costs.subsurface_exponent
            + costs.open_water_1ha * open_water_ha**costs.open_water_exponent
        )

    def cells(self, capacity_m3d: float, design: Design) -> int:
        """Parallel subsurface cells whose inlets are wide enough not to clog, and one for open water."""
        if not self.subsurface:
            return 1
        inlet_width_m = capacity_m3d * self.design_bod_mgl / (design.max_inlet_load_g_m2d * design.depth_m)
        longest_cell_m2 = MOST_LENGTH_TO_WIDTH * design.max_cell_width_m**2
        count = max(inlet_width_m / design.max_cell_width_m, self.subsurface * capacity_m3d / longest_cell_m2)
        return math.ceil(count) + bool(self.open_water)


def size_train(
    kind: WetlandType,
    influent_mgl: Floats,
    limit_mgl: Floats,
    design_bod_mgl: float,
    design: Design,
    costs: Costs,
) -> Train | None:
    """The cheapest train of a kind that takes `influent_mgl` to the limits and does not clog.

    Where none does, the largest one, so that a solve can name the limit that is out of reach.
    None where the kind does not suit the influent at all.
    """

    def passes(train: Train) -> bool:
        a, b = train.removal(design)
        return bool((a * influent_mgl + b <= limit_mgl).all())

    def grown(subsurface: float | None, least: float) -> Train:
        """The least area that passes: of open water after a given subsurface bed, else of subsurface."""

        def train(area: float) -> Train:
            return (
                Train(area, 0, design_bod_mgl)
                if subsurface is None
                else Train(subsurface, area, design_bod_mgl)
            )

        low, high = least, least if passes(train(least)) else max(least, LARGEST_M2_PER_M3D)
        while high > 1.001 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if passes(train(middle)) else (middle, high)
        return train(math.ceil(high * 10.01) / 10)  # room for the rounding of a and b

    unclogged = max(design_bod_mgl / design.max_bod_load_g_m2d, 1000 / design.max_hydraulic_load_mm_d)
    if kind == "subsurface":
        return grown(None, unclogged)
    if kind == "open_water":
        return grown(0, least=1) if design_bod_mgl <= design.max_open_water_bod_mgl else None
    firsts = [math.ceil(10 * unclogged * 1.2**step) / 10 for step in range(12)]
    trains = [
        grown(first, LEAST_POLISHING_SHARE * first)
        for first in firsts
        if Train(first, 0, design_bod_mgl).bod_after_subsurface_mgl(design) <= design.max_open_water_bod_mgl
    ]
    working = [train for train in trains if passes(train)]
    return (
        min(working, key=lambda train: train.cost(100, costs)) if working else trains[-1] if trains else None
    )
