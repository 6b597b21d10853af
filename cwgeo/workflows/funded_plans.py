"""From a region's problem and its funds to a phased plan, within one time limit."""

from dataclasses import dataclass, field, replace

import numpy as np

from cwgeo.arrays import Ints
from cwgeo.clock import Deadline
from cwgeo.errors import InputError
from cwgeo.network.starts import is_hopeless
from cwgeo.notes import progress, warn
from cwgeo.study import Study
from cwgeo.study.models import MODELS
from cwgeo.workflows.funding import Funding
from cwgeo.workflows.funds_curve import funds_curve
from cwgeo.workflows.link_plans import enforced
from cwgeo.workflows.planning import Planned, Planner

# Shares of the time limit.
SHARE_FOR_EVERYONE, SHARE_FOR_PHASES, SHARE_FOR_BOUND, SHARE_FOR_CURVE = 0.1, 0.6, 0.08, 0.2
CURVE = "funds_curve.csv"


def for_funds(study: Study) -> Study:
    """The study, if funds can be planned for it. They limit capital, so that is what is minimised."""
    plan = study.plan
    against = {
        "a budget": plan.budget is not None,
        "a formulation": plan.formulation is not None,
        f"the model `{plan.model}`": not MODELS[plan.model].minimises_cost,
        "sewers.improve = false": not study.sewers.improve,
    }
    if any(against.values()):
        raise InputError(
            f"Funds cannot be planned with {max(against, key=against.__getitem__)}, under which "
            "a link model sewers everyone. Leave that out, or remove plan.funds and --funds."
        )
    if study.finance.minimise == "capital":
        return study
    note = "Funds limit what is built, so this plan minimises capital and not present worth."
    finance = study.finance.model_copy(update={"minimise": "capital"})
    return study.model_copy(update={"finance": finance, "notes": [*study.notes, note]})


@dataclass(frozen=True, eq=False)
class FundedPlanner(Planner):
    """Serves the most that the funds allow, and then spends the least."""

    funds: list[float] = field(default_factory=list)

    @property
    def lacks_room(self) -> bool:
        """Never, since anyone may wait."""
        return False

    def by_network(self, starts: tuple[Ints, ...], clock: Deadline) -> Planned:
        """The plan, with a bound on its first phase and the curve of what other funds would buy."""
        settings, limit_s = enforced(self.tariff.problem, self.settings), self.settings.time_limit_s
        funding, everyone = Funding(self.tariff, self.corridors, settings, self.funds), None
        funding.require_one_home()
        if not is_hopeless(funding.whole):
            progress("Searching for a network that serves everyone")
            found = self.searched(funding.whole, Deadline(SHARE_FOR_EVERYONE * limit_s, clock), starts)
            everyone = found if found.feasible else None
        known = () if everyone is None else (everyone.forest,)
        scheme = funding.scheme(Deadline(SHARE_FOR_PHASES * limit_s, clock), known)
        most = funding.most_homes(Deadline(SHARE_FOR_BOUND * limit_s, clock))
        curve = funds_curve(funding, scheme, everyone, Deadline(SHARE_FOR_CURVE * limit_s, clock))
        if idle := [
            str(k) for k in np.setdiff1d(np.arange(1, len(self.funds) + 1), scheme.phase_of_connection)
        ]:
            reason = (
                "too small for another home" if scheme.waits[funding.wants.worth > 0].any() else "not needed"
            )
            warn(f"Nothing is built in phase {' and '.join(idle)}: those funds are {reason}.")
        planned = Planned(self.plan_of(scheme, settings, None), scheme, {"homes_bound": most})
        return replace(planned, tables={CURVE: curve})
