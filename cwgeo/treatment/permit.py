"""A permit as the few months in which it is hardest to keep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cwgeo.arrays import Bools, Floats
from cwgeo.nouns import M3D_PER_MGD, Sites
from cwgeo.study import Study
from cwgeo.study.base import POLLUTANTS
from cwgeo.study.engineering import Design
from cwgeo.study.limits import Limits

POUNDS_A_GALLON = 8.34


@dataclass(frozen=True)
class Season:
    """The coldest of the months that share their limits. An infinite limit is none."""

    name: str
    temperature_c: float
    limit_mgl: tuple[float, ...]
    ecoli: float = math.inf


Permit = tuple[Season, ...]


def permit_of(limits: Limits, design: Design, site_mgl: Floats, all_year: Bools | bool = False) -> Permit:
    """A site's seasons. `site_mgl` are its strictest limits.

    Those that differ from the study's, or that `all_year` marks, are the site's own and know no season.
    """
    own = all_year | (site_mgl != np.array(list(limits.strictest_mgl.values())))
    months: dict[tuple[float, ...], list[int]] = {}
    for month in range(1, 13):
        *usual, ecoli = (
            limits.in_month(name, month, design.summer_months) for name in (*POLLUTANTS, "ecoli")
        )
        months.setdefault((*np.where(own, site_mgl, usual).tolist(), ecoli), []).append(month)
    return tuple(
        Season(_name(its, design), min(design.monthly_c[month - 1] for month in its), key[:-1], key[-1])
        for key, its in sorted(months.items())
    )


def permits_of(study: Study, sites: Sites, all_year: Mapping[str, Sequence[str]]) -> list[Permit]:
    """Each site's. `all_year` names, by site, the pollutants for which it has a limit of its own."""
    keys = [
        (tuple(limit_mgl), tuple(all_year.get(site, [""])))
        for site, limit_mgl in zip(sites.ids, sites.limit_mgl.tolist(), strict=True)
    ]
    permits = {
        (limit_mgl, own): permit_of(study.limits, study.design, np.array(limit_mgl), np.isin(POLLUTANTS, own))
        for limit_mgl, own in set(keys)
    }
    return [permits[key] for key in keys]


def _name(months: list[int], design: Design) -> str:
    if len(months) == 12:
        return "all year"
    summer = set(design.summer_months)
    if set(months) == summer or set(months) == set(range(1, 13)) - summer:
        return "summer" if set(months) == summer else "winter"
    return "months " + ", ".join(map(str, months))


def pounds_a_day(flow_m3d: float, mgl: float) -> float:
    """A load as US permits state it."""
    return POUNDS_A_GALLON * flow_m3d / M3D_PER_MGD * mgl
