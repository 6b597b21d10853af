"""What to ask of the optimiser."""

import re
from typing import Annotated

from pydantic import Field, field_validator

from cwgeo.clock import available_cores
from cwgeo.study.base import Section, setting
from cwgeo.study.models import MODELS, Basis, Formulation, Model

_MARKUP = re.compile(r"\+\s*(\d+(?:\.\d+)?)\s*%")


class Settings(Section):
    """The question to answer, and how long to work on it."""

    model: Model = setting("cost", "cost, reliable, box, concave or joint")
    budget: float | str | None = setting(None, 'Dollars, or a mark-up on the cheapest plan such as "+10%"')
    target: float = setting(0.95, "For `reliable`, the share of months that each wetland passes", gt=0, le=1)
    time_limit_s: float = setting(60.0, "Seconds for the whole solve", gt=0)
    gap: float = setting(1e-4, "Stop once the plan is proven within this share of the best", ge=0, lt=1)
    seed: int = setting(0, "Seed of the samples and of the search", ge=0, lt=2**31)
    threads: Annotated[int, Field(ge=1, le=256)] | None = setting(None, "Cores to use; by default all")
    formulation: Formulation | None = setting(None, "Hand exactly this model to the solver, with no search")

    @field_validator("budget")
    @classmethod
    def _dollars_or_markup(cls, budget: float | str | None) -> float | str | None:
        if budget is None or (isinstance(budget, str) and _MARKUP.fullmatch(budget.strip())):
            return budget
        text = str(budget).strip().removeprefix("$")
        if not re.fullmatch(r"(\d{1,3}([,_]\d{3})+|\d+)(\.\d*)?([eE]\+?\d{1,2})?", text):
            raise ValueError(
                'give dollars, such as 2500000, or a mark-up on the cheapest plan, such as "+10%"'
            )
        return float(text.replace(",", ""))

    @property
    def cores(self) -> int:
        """How many to use."""
        return self.threads or available_cores()

    @property
    def markup(self) -> float | None:
        """The budget as a share above the cheapest plan; 10% where a model needs one and has none."""
        if isinstance(self.budget, str):
            return float(self.budget.strip(" +%")) / 100
        return 0.1 if self.budget is None and not MODELS[self.model].minimises_cost else None


class StudySettings(Settings):
    """The question to answer, and how long to work on it."""

    model: Model = setting("reliable", "cost, reliable, box, concave or joint")
    basis: Basis | None = setting(
        None, "Which pass rate must reach the target: real_beds or as_designed. Unset, real beds if they can"
    )
    onsite: bool = setting(False, "Leave a home on its own system where that is possible and cheaper")
    time_limit_s: float = setting(40.0, "Seconds for the whole solve", gt=0)
    gap: float = setting(0.005, "Stop once the plan is proven within this share of the best", ge=0, lt=1)
