"""A Problem: all that the optimisation needs, as tables with no geometry.

Tables refer to each other by position. The last axis of a concentration is the pollutant.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cwgeo.arrays import Bools, Floats, Ints, rows_by_group
from cwgeo.errors import InputError

DEFAULT_LEVEL_QUANTILES = (0.5, 0.8, 0.95, 1.0)
SAME_MGL = 1e-9  # a sample this near to a level is at it, in the models and in the checks alike


@dataclass(frozen=True, eq=False)
class Sources:
    """Where wastewater arises."""

    ids: tuple[str, ...]
    flow_m3d: Floats
    nominal_mgl: Floats


@dataclass(frozen=True, eq=False)
class Sites:
    """Where a wetland could stand. An infinite limit is no limit; a forced site must be built."""

    ids: tuple[str, ...]
    limit_mgl: Floats
    forced: Bools


@dataclass(frozen=True, eq=False)
class Options:
    """What could be built on each site: effluent = a · influent + b.

    `details` holds further columns, such as the type of bed, which the models ignore.
    """

    site: Ints
    ids: tuple[str, ...]
    capacity_m3d: Floats
    area_m2: Floats
    cost: Floats
    a: Floats
    b: Floats
    details: pd.DataFrame = field(default_factory=pd.DataFrame)

    def take(self, rows: Ints) -> "Options":
        """These rows alone, without their details."""
        columns = (self.capacity_m3d, self.area_m2, self.cost, self.a, self.b)
        capacity, area, cost, a, b = (column[rows] for column in columns)
        return Options(self.site[rows], tuple(self.ids[row] for row in rows), capacity, area, cost, a, b)


@dataclass(frozen=True, eq=False)
class Links:
    """The sewers that could be built."""

    source: Ints
    site: Ints
    length_m: Floats
    cost: Floats

    def take(self, rows: Ints) -> "Links":
        """These rows alone."""
        return Links(self.source[rows], self.site[rows], self.length_m[rows], self.cost[rows])


@dataclass(frozen=True, eq=False)
class Samples:
    """Influent by sample, source and pollutant. The weights sum to one."""

    mgl: Floats
    weight: Floats

    @classmethod
    def equally_likely(cls, mgl: Floats) -> "Samples":
        """Samples that all weigh the same."""
        return cls(mgl, np.full(len(mgl), 1 / len(mgl)))

    def quantile(self, share: float) -> Floats:
        """By source and pollutant, the least value that at least `share` of the weight does not exceed."""
        order = np.argsort(self.mgl, axis=0)
        rank = (np.cumsum(self.weight[order], axis=0) < share - 1e-9).sum(axis=0, keepdims=True)
        sample = np.take_along_axis(order, np.minimum(rank, len(order) - 1), axis=0)
        return np.take_along_axis(self.mgl, sample, axis=0)[0]


@dataclass(frozen=True, eq=False)
class Problem:
    """Sources, sites, design options and links, with the influent that plans must withstand."""

    pollutants: tuple[str, ...]
    sources: Sources
    sites: Sites
    options: Options
    links: Links
    samples: Samples | None = None
    stated_levels_mgl: Floats | None = None

    def without_limits(self) -> "Problem":
        """The same problem with no limit on effluent."""
        unlimited_mgl = np.full_like(self.sites.limit_mgl, np.inf)
        return replace(self, sites=replace(self.sites, limit_mgl=unlimited_mgl))

    def need_samples(self) -> Samples:
        """The samples, or an error that says where they belong."""
        if self.samples is None:
            raise InputError(
                "The problem has no samples.csv, which everything but the `cost` model needs. "
                "Add one with the columns sample, source and each pollutant."
            )
        return self.samples

    @cached_property
    def levels_mgl(self) -> Floats:
        """A box's corners by source, pollutant and level, ascending; short lists repeat their top."""
        if self.stated_levels_mgl is not None:
            return self.stated_levels_mgl
        return np.stack([self.need_samples().quantile(share) for share in DEFAULT_LEVEL_QUANTILES], axis=-1)

    @cached_property
    def links_of_source(self) -> list[Ints]:
        """Rows of `links` for each source."""
        return rows_by_group(self.links.source, len(self.sources.ids))

    @cached_property
    def links_of_site(self) -> list[Ints]:
        """Rows of `links` for each site."""
        return rows_by_group(self.links.site, len(self.sites.ids))

    @cached_property
    def options_of_site(self) -> list[Ints]:
        """Rows of `options` for each site."""
        return rows_by_group(self.options.site, len(self.sites.ids))

    @cached_property
    def tolerated_mgl(self) -> Floats:
        """By option and pollutant, the strongest mixed influent that passes: (limit − b) / a.

        Where a is 0 the influent does not matter, so the value is plus or minus infinity.
        """
        room = self.sites.limit_mgl[self.options.site] - self.options.b
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(self.options.a > 0, room / self.options.a, np.where(room >= 0, np.inf, -np.inf))
