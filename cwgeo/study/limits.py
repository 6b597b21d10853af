"""The table of a study file that states the permit."""

import math
from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from cwgeo.study.base import POLLUTANTS, Section, assumption, setting

Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1, max_length=11)]
Level = Annotated[float, Field(ge=0)] | Literal["none"]


class SeasonalLimit(Section):
    """Any limit may be a table such as `NH4 = { summer = 4, winter = 10 }`."""

    summer: Level = setting(..., "The limit in summer")
    winter: Level = setting(..., "The limit in the other months")
    summer_months: Months | None = setting(None, "This limit's summer; by default design.summer_months")


# Told apart first, so that a fault is named only in the form that was meant.
Limit = Annotated[
    Annotated[Level, Tag("all-year")] | Annotated[SeasonalLimit, Tag("by-season")],
    Discriminator(lambda limit: "by-season" if isinstance(limit, dict | SeasonalLimit) else "all-year"),
]


class Limits(Section):
    """Effluent limits in mg/L, as monthly means. "none" lifts one."""

    BOD: Limit = assumption(30.0, "Limit on BOD", "V", "40 CFR 133.102")
    CBOD: Limit = setting("none", "Limit on carbonaceous BOD, which BOD must meet; it replaces BOD's default")
    TSS: Limit = assumption(30.0, "Limit on suspended solids", "V", "40 CFR 133.102")
    NH4: Limit = setting("none", "Limit on ammonia nitrogen")
    TN: Limit = setting("none", "Limit on total nitrogen")
    TP: Limit = setting("none", "Limit on total phosphorus")
    ecoli: Limit = setting("none", "Limit on E. coli in 100 mL, as a month's geometric mean")

    @model_validator(mode="before")
    @classmethod
    def _cbod_stands_for_bod(cls, keys: object) -> object:
        has_cbod = isinstance(keys, dict) and keys.get("CBOD", "none") != "none"
        return {"BOD": "none", **keys} if has_cbod and isinstance(keys, dict) else keys

    def in_month(self, name: str, month: int, summer_months: list[int]) -> float:
        """A limit in one month; infinite where there is none."""
        levels = []
        for limit in [self.BOD, self.CBOD] if name == "BOD" else [getattr(self, name)]:
            if isinstance(limit, SeasonalLimit):
                limit = limit.summer if month in (limit.summer_months or summer_months) else limit.winter
            levels.append(math.inf if limit == "none" else limit)
        return min(levels)

    @property
    def strictest_mgl(self) -> dict[str, float]:
        """Each pollutant's lowest limit of the year."""
        return {name: min(self.in_month(name, month, [1]) for month in range(1, 13)) for name in POLLUTANTS}
