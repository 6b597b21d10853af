"""A problem with no plan names its cause, and the change that it suggests does give a plan."""

import math
import re

import numpy as np
import pytest

from cwgeo.errors import InfeasibleError
from cwgeo.links.optimise import optimise
from cwgeo.store.problem_folder import read_problem
from cwgeo.study.settings import Settings
from problems import Oracle, random_tables

MODELS = ["cost", "reliable", "box", "concave", "joint"]


@pytest.fixture
def solve(tmp_path):
    def solve(tables, model="cost", **keys):
        settings = Settings(model=model, target=0.8, threads=1, **keys)
        return optimise(read_problem(tables.write(tmp_path)), settings)

    return solve


@pytest.fixture
def cause(solve):
    def cause(*arguments, **keys):
        with pytest.raises(InfeasibleError) as refusal:
            solve(*arguments, **keys)
        return str(refusal.value)

    return cause


def figure(pattern, message):
    found = re.search(pattern.replace("#", r"([\d,.]*\d)"), message)
    assert found, message
    return float(found[1].replace(",", ""))


@pytest.mark.parametrize("model", MODELS)
def test_a_source_with_no_site_in_reach(cause, model):
    tables = random_tables(0)
    del tables.links[1, 0], tables.links[1, 1]
    assert "linked to the sources 001. Add a site" in cause(tables, model)


@pytest.mark.parametrize("model", MODELS)
def test_too_little_land(cause, model):
    tables = random_tables(0)
    tables.flow[:], tables.capacity[0], tables.capacity[1] = [30, 20, 10], [10, 20, 42], 500
    del tables.links[0, 1], tables.links[1, 1]
    message = cause(tables, model)
    assert "the sources 000, 001 make 50.0 m³/d, and their sites W0 can take 42.0" in message
    assert figure("Add # m³/d", message) == 8


@pytest.mark.parametrize("model", MODELS[:4])
def test_a_limit_below_the_background(cause, model):
    tables = random_tables(1)
    tables.a[..., 1], tables.b[..., 1], tables.limit[:, 1] = 0.2, 4, [2, 3]
    message = cause(tables, model)
    assert "No option meets the TSS limit" in message
    assert "site W1, whose limit is 3 mg/L, which is below the background level of 5" in message
    assert "BOD" not in message


def test_a_forced_site_with_no_option(tmp_path):
    random_tables(0).write(tmp_path)
    with (tmp_path / "sites.csv").open("a") as file:
        file.write("pond,30,yes\n")
    with pytest.raises(InfeasibleError, match="pond are forced, but no option fits"):
        optimise(read_problem(tmp_path), Settings())


@pytest.mark.parametrize("model", MODELS[:4])
def test_a_limit_that_only_the_solver_shows_to_be_too_low(cause, solve, model):
    # The mild source would pass alone, but is too small to dilute the other.
    tables = random_tables(1)
    tables.flow[:], tables.capacity[:], tables.limit[:] = [30, 10], 40, [90, 30]
    tables.a[:], tables.b[:] = 0.2, 0
    tables.nominal[:] = tables.samples[:] = [[100, 200], [100, 100]]
    tables.levels[:] = tables.nominal[..., None] + np.array([0, 10])
    budget = None if model in ("cost", "reliable") else 1e6
    message = cause(tables, model, budget=budget)
    assert "The limit on TSS cannot be met" in message
    assert re.search(r"at the sites W\d", message)
    rise_mgl = figure("if it is # mg/L higher", message)
    assert 5 <= rise_mgl <= 5.3
    tables.limit[:, 1] += rise_mgl
    assert solve(tables, model, budget=budget).cost > 0


@pytest.mark.parametrize("model", MODELS)
def test_too_small_a_budget_gives_the_least_that_works(cause, solve, model):
    tables = random_tables(0)
    oracle = Oracle(tables)
    if model in ("cost", "reliable"):
        least = oracle.optimum(model, target=0.8)
    else:
        least = oracle.builds[0].cost if model == "joint" else oracle.cheapest_at(tables.levels[..., 0])
    message = cause(tables, model, budget=least - 50)
    assert figure(r"too small. \$# is enough, the least that works", message) == math.ceil(least - 1e-6)
    assert solve(tables, model, budget=least).cost == pytest.approx(least)


def test_a_mark_up_on_a_cost_plan_that_does_not_exist(cause):
    tables = random_tables(0)
    tables.nominal[:] = 1000
    assert re.search("mark-up needs a plan.*No option meets the BOD limit", cause(tables, "joint"))
