"""Design options: trains of several strengths in a range of sizes, or the user's own table."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from cwgeo.arrays import Floats, Ints
from cwgeo.errors import InputError
from cwgeo.nouns import Options, Sites
from cwgeo.study import Study
from cwgeo.study.engineering import Design
from cwgeo.treatment.beds import Train, size_train
from cwgeo.treatment.influent import InfluentModel

PREFERRED_STEPS = (1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8)
FINE_SIZES = 14  # below the largest sizes, every other step is enough
STRENGTH_SCORES = (
    0.6,
    1.1,
    1.45,
    1.75,
    2.1,
    2.6,
    3.6,
)  # how far above the median influent beds are sized for

OwnOptions = Callable[[Sequence[str] | None], Options]  # the user's table, for these sites


def capacities_m3d(flow_m3d: Floats, design: Design) -> Floats:
    """Sizes from about a small source up to the region's whole flow, in round steps."""
    if design.capacities_m3d:
        return np.unique(design.capacities_m3d)
    steps = np.round(np.outer(10.0 ** np.arange(-1, 7), PREFERRED_STEPS).ravel(), 3)
    largest = min(design.max_capacity_m3d, steps[min(np.searchsorted(steps, flow_m3d.sum()), len(steps) - 1)])
    smallest = min(float(np.quantile(flow_m3d, 0.1)), largest / 8)
    sizes = np.append(steps[(steps >= smallest) & (steps < largest)], largest)[::-1]
    return np.concatenate([sizes[:FINE_SIZES], sizes[FINE_SIZES + 1 :: 2]])[::-1]


class Catalogue:
    """The options of a study, before they are fitted to sites."""

    def __init__(self, study: Study, flow_m3d: Floats, influent: InfluentModel, own: OwnOptions) -> None:
        self.study, self._own = study, own
        self.capacities_m3d = capacities_m3d(flow_m3d, study.design)
        mean_mgl = np.average(influent.mean_mgl, axis=0, weights=flow_m3d)
        strongest_mgl = influent.mean_mgl.max(axis=0)
        self.design_bod_mgl = round(float(mean_mgl[0]), 1)
        self.strengths_mgl = [
            mean_mgl,
            strongest_mgl,
            *(mean_mgl * influent.ratio_at(score) for score in STRENGTH_SCORES[:-1]),
            strongest_mgl * influent.ratio_at(STRENGTH_SCORES[-1]),
        ]
        self._by_limits: dict[tuple[float, ...], Options] = {}

    def footprints_m2(self, limit_mgl: Floats) -> tuple[float, float, float]:
        """The smallest and the largest useful footprint, and the footprint of a safe design per m³/d."""
        options = self._own(None) if self.study.design.options else self._derived(limit_mgl)
        footprint_m2 = options.details["footprint_m2"].to_numpy()
        per_m3d = float(np.quantile(footprint_m2 / np.maximum(options.capacity_m3d, 1e-9), 0.6))
        return float(footprint_m2.min()), per_m3d * float(options.capacity_m3d.max()), per_m3d

    def options(self, sites: Sites, land_m2: Floats) -> Options:
        """For each site, the options that fit on its land."""
        own = self._own(sites.ids) if self.study.design.options else None
        parts = []
        for site, limit_mgl in enumerate(sites.limit_mgl):
            offered = own or self._derived(limit_mgl)
            fits = np.isin(offered.site, (site, -1)) & (
                offered.details["footprint_m2"].to_numpy() <= land_m2[site]
            )
            parts.append((offered, np.flatnonzero(fits)))
        return _joined(parts)

    def _derived(self, limit_mgl: Floats) -> Options:
        key = tuple(limit_mgl)
        if key not in self._by_limits:
            design, costs = self.study.design, self.study.costs
            sized = {
                size_train(kind, strength, limit_mgl, self.design_bod_mgl, design, costs)
                for kind in design.types
                for strength in np.unique(self.strengths_mgl, axis=0)
            }
            trains = sorted(
                filter(None, sized), key=lambda train: (train.type, train.subsurface, train.open_water)
            )
            if not trains:
                raise InputError(
                    f"design.types: open water takes BOD up to {design.max_open_water_bod_mgl:g} mg/L, "
                    f"and the influent has {self.design_bod_mgl:g}. "
                    "Add 'subsurface', or raise max_open_water_bod_mgl."
                )
            self._by_limits[key] = self._in_all_sizes(trains)
        return self._by_limits[key]

    def _in_all_sizes(self, trains: list[Train]) -> Options:
        design = self.study.design
        rows = pd.DataFrame(
            {
                "option": _option_id(train, capacity),
                "capacity_m3d": capacity,
                "cost": float(round(train.cost(capacity, self.study.costs))),
                "type": train.type,
                "subsurface_m2": round(train.subsurface * capacity, 2),
                "open_water_m2": round(train.open_water * capacity, 2),
                "cells": train.cells(capacity, design),
                "design_bod_mgl": train.design_bod_mgl,
            }
            for capacity in self.capacities_m3d
            for train in trains
        )
        removal = np.array([train.removal(design) for train in trains]).round(6)
        a, b = np.tile(removal, (len(self.capacities_m3d), 1, 1)).transpose(1, 0, 2)
        area_m2 = (rows["subsurface_m2"] + rows["open_water_m2"]).round(2).to_numpy()
        details = rows.drop(columns=["option", "capacity_m3d", "cost"])
        details["footprint_m2"] = (area_m2 * design.footprint_factor).round(2)
        capacity, cost = rows["capacity_m3d"].to_numpy(), rows["cost"].to_numpy()
        return Options(np.full(len(rows), -1), tuple(rows["option"]), capacity, area_m2, cost, a, b, details)


def _option_id(train: Train, capacity_m3d: float) -> str:
    """Such as `staged-250-25.1+9.4`: the type, m³/d, and each bed's m² per m³/d."""
    beds = "+".join(f"{area:g}" for area in (train.subsurface, train.open_water) if area)
    return f"{train.type}-{capacity_m3d:g}-{beds}"


def _joined(parts: list[tuple[Options, Ints]]) -> Options:
    """One table from each site's chosen rows."""
    columns = [
        np.concatenate([getattr(options, name)[rows] for options, rows in parts])
        for name in ("capacity_m3d", "area_m2", "cost", "a", "b")
    ]
    return Options(
        np.repeat(np.arange(len(parts)), [len(rows) for _, rows in parts]),
        tuple(options.ids[row] for options, rows in parts for row in rows),
        columns[0],
        columns[1],
        columns[2],
        columns[3],
        columns[4],
        pd.concat([options.details.iloc[rows] for options, rows in parts], ignore_index=True),
    )
