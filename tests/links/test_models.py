"""Every model, in every formulation, proves the known optima."""

import pandas as pd
import pytest

import cwgeo

FORMULATIONS = {
    "cost": ("tight", "mccormick", "bigm"),
    "reliable": ("tight",),
    "box": ("tight", "mccormick", "bigm"),
    "concave": ("tight", "mccormick", "bigm"),
    "joint": ("tight", "mccormick"),
}
BUDGETS = (2_610_000, 3_020_000, 3_620_000)
# Up to minutes even at the easiest budget; test_model_facts.py proves these on smaller problems.
ALWAYS_SLOW = {("box", "mccormick"), ("concave", "mccormick"), ("concave", "bigm")}


def cases():
    for model, formulations in FORMULATIONS.items():
        for budget in [None] if model in ("cost", "reliable") else BUDGETS:
            for formulation in (*formulations, None):
                slow = budget in BUDGETS[:-1] or (model, formulation) in ALWAYS_SLOW
                yield pytest.param(model, budget, formulation, marks=[pytest.mark.slow] if slow else [])


def known_answer(shared, problem, model, budget=None):
    answers = pd.read_csv(shared / "problems" / "answers.csv").fillna({"budget": 0})
    row = answers.set_index(["problem", "model", "budget"]).loc[problem, model, budget or 0]
    assert row["known"] == "proven"
    return row["value"], None if pd.isna(row["target"]) else row["target"]


@pytest.mark.parametrize(("model", "budget", "formulation"), list(cases()))
def test_tiny_is_proven(shared, checker, tmp_path, model, budget, formulation):
    value, target = known_answer(shared, "tiny", model, budget)
    folder = shared / "problems" / "tiny"
    question = {"model": model, "budget": budget, "target": target, "formulation": formulation}
    plan = cwgeo.solve(folder, tmp_path, **question, threads=1, time_limit_s=900).plan
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(value, abs=1e-5)
    assert checker.check(folder, tmp_path)["objective"] == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("formulation", ["tight", None])
def test_cap74_is_proven(shared, checker, tmp_path, formulation):
    folder = shared / "problems" / "cap74"
    plan = cwgeo.solve(folder, tmp_path, formulation=formulation, threads=1).plan
    assert plan.status == "optimal"
    assert checker.check(folder, tmp_path)["cost"] == pytest.approx(known_answer(shared, "cap74", "cost")[0])
