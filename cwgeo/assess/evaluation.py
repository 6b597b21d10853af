"""How often a plan meets its limits: as designed, over the spread of real beds, and under stress."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import stats

from cwgeo.arrays import Bools, Floats
from cwgeo.assess.real_beds import RealBeds
from cwgeo.links.passing import Wetlands
from cwgeo.links.plan import Layout
from cwgeo.links.problem import Problem
from cwgeo.study.engineering import Design
from cwgeo.treatment.influent import Stream
from cwgeo.treatment.kinetics import Z_70

MONTHS_A_PERMIT = 60
LEAST_BED_DRAWS = 2000  # few samples are repeated, so that the beds' spread is still well drawn
MARGIN_CONFIDENCE = 0.975
# The normal score of the rate constants (None is as designed), degrees colder, and the factor on flow.
STRESS_CASES: dict[str, tuple[float | None, float, float]] = {
    "As designed": (None, 0, 1),
    "Winter 5 °C colder": (None, 5, 1),
    "Flows 20% higher": (None, 0, 1.2),
    "Flows 50% higher": (None, 0, 1.5),
    "5 °C colder and flows 20% higher": (None, 5, 1.2),
    "Every bed at the 30th percentile of rate constants": (-Z_70, 0, 1),
}


@dataclass(frozen=True)
class Evaluation:
    """Pass rates of a plan. Intervals are Wilson's, at 95%.

    `fresh` is false for the samples that the plan was fitted to. `joint` is the share of samples in which all
    wetlands pass, and `sites` each wetland's own share; both hold for beds that perform as designed.
    `real_beds` gives the same with each wetland's rate constants drawn from their published spread.
    """

    samples: int
    fresh: bool
    joint: float
    joint_interval: list[float]
    joint_resplit: float | None
    joint_resplit_interval: list[float] | None
    sites: dict[str, float]
    wetlands: dict[str, dict[str, Any]]
    real_beds: dict[str, Any]
    stress: list[dict[str, Any]]

    @property
    def worst(self) -> float:
        """The pass rate of the wetland that passes least often."""
        return min(self.sites.values())

    def to_record(self) -> dict[str, Any]:
        """The same as plain data, as in evaluation.json."""
        return asdict(self)


def wilson_interval(share: float, count: float) -> list[float]:
    """The 95% interval of a share that was measured on `count` samples."""
    spread = 1.959964**2 / count
    half = np.sqrt(spread * max(0.0, share * (1 - share)) + spread**2 / 4)
    return [
        round(float(np.clip((share + spread / 2 + side * half) / (1 + spread), 0, 1)), 6) for side in (-1, 1)
    ]


def target_with_margin(target: float, count: int) -> float:
    """The share of `count` samples to pass, for the true rate to reach `target` with 97.5% confidence."""
    return min(count, float(stats.binom.ppf(MARGIN_CONFIDENCE, count, target)) + 1) / count


def assess(
    problem: Problem,
    layout: Layout,
    batches: Iterable[Floats],
    *,
    fresh: bool,
    weight: Floats | None = None,
    design: Design | None = None,
    resplit: bool = True,
    seed: int = 0,
) -> Evaluation:
    """Judge a layout on batches of influent, each by sample, source and pollutant."""
    wetlands, ids = Wetlands(problem, layout), layout.site_ids(problem)
    mixed, rerouted = [], []
    for mgl in batches:
        mixed.append(wetlands.mixed_mgl(mgl))
        rerouted += [wetlands.passes_resplit(mgl)] if resplit else []
    mixed_mgl = np.concatenate(mixed)
    weights = np.full(len(mixed_mgl), 1 / len(mixed_mgl)) if weight is None else weight
    count = 1 / float(weights @ weights)  # unequal weights count for fewer samples

    def share(passes: Bools | np.bool_) -> Any:
        return np.tensordot(weights, passes, 1).round(10).clip(0, 1).tolist()

    effluent_mgl = wetlands.a * mixed_mgl + wetlands.b
    within = wetlands.within_limits(effluent_mgl)
    rates, by_pollutant, joint = share(within.all(axis=2)), share(within), share(within.all(axis=(1, 2)))
    mean_mgl = np.tensordot(weights, effluent_mgl, 1)
    high_mgl = np.quantile(effluent_mgl, 0.95, axis=0, weights=weights, method="inverted_cdf")
    beds = RealBeds(problem, layout, design or Design())
    real_beds = _over_real_beds(wetlands, beds, mixed_mgl, weights, seed)
    details = {
        name: {
            "pass_rate": rates[w],
            "interval": wilson_interval(rates[w], count),
            "months_in_breach": round(MONTHS_A_PERMIT * (1 - rates[w]), 2),
            "pollutants": {
                pollutant: {
                    "limit_mgl": float(wetlands.limit_mgl[w, m])
                    if np.isfinite(wetlands.limit_mgl[w, m])
                    else None,
                    "pass_rate": by_pollutant[w][m],
                    "interval": wilson_interval(by_pollutant[w][m], count),
                    "mean_mgl": round(float(mean_mgl[w, m]), 3),
                    "p95_mgl": round(float(high_mgl[w, m]), 3),
                }
                for m, pollutant in enumerate(problem.pollutants)
            },
        }
        for w, name in enumerate(ids)
    }
    stress = []
    for case, (score, colder_c, flow) in STRESS_CASES.items():
        a, b = np.array([beds.removal(w, score, colder_c, flow) for w in range(len(ids))]).transpose(1, 0, 2)
        designed = (score, colder_c, flow) == (None, 0, 1)
        passes = wetlands.within_all_limits(effluent_mgl if designed else a * mixed_mgl + b)
        figures = {
            "worst": min(share(passes)),
            "mean": float(np.mean(share(passes))),
            "joint": share(passes.all(axis=1)),
        }
        stress.append({"case": case, **figures, "over_capacity": int((beds.fill * flow > 1 + 1e-5).sum())})
    joint_resplit = share(np.concatenate(rerouted)) if resplit else None
    return Evaluation(
        len(weights),
        fresh,
        joint,
        wilson_interval(joint, count),
        joint_resplit,
        None if joint_resplit is None else wilson_interval(joint_resplit, count),
        dict(zip(ids, rates, strict=True)),
        details,
        real_beds,
        stress,
    )


def _over_real_beds(
    wetlands: Wetlands, beds: RealBeds, mixed_mgl: Floats, weight: Floats, seed: int
) -> dict[str, Any]:
    """Each sample meets another bed, so the rate is over beds and months together.

    One normal score sets all of a bed's rate constants.
    """
    repeats = -(-LEAST_BED_DRAWS // len(weight))
    weight, effluent_mgl = np.tile(weight, repeats) / repeats, np.tile(mixed_mgl, (repeats, 1, 1))
    random = np.random.default_rng([seed, Stream.RATE_CONSTANTS])
    for wetland in range(effluent_mgl.shape[1]):
        a, b = beds.removal(wetland, random.standard_normal(len(weight)))
        effluent_mgl[:, wetland] = a * effluent_mgl[:, wetland] + b
    passes = wetlands.within_all_limits(effluent_mgl)
    rates = (weight @ passes).round(6)
    return {
        "worst": float(rates.min()),
        "mean": round(float(rates.mean()), 6),
        "joint": round(float(weight @ passes.all(axis=1)), 6),
        "sites": dict(zip(wetlands.layout.site_ids(wetlands.problem), rates.tolist(), strict=True)),
        "basis": "each option's own beds"
        if beds.all_known
        else "options without bed areas are read as subsurface beds",
    }
