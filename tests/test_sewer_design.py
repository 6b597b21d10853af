"""Trees, diameters, levels and pumps, on networks small enough to work out by hand."""

import itertools
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cwgeo.geo.network import Network
from cwgeo.sewers.design import design_pipes
from cwgeo.sewers.hydraulics import PipeStock, friction_slope, manning_diameter_m, peak_factor
from cwgeo.sewers.trees import TreeGrower
from cwgeo.study.engineering import Flow
from cwgeo.study.project import Sewers

SIZES_MM = (50, 60, 80, 100, 150, 200, 250, 300, 375, 450, 600)


def full_pipe_m3d(diameter_m, slope, roughness=0.013):
    """Manning as textbooks give it: area times R^(2/3) S^(1/2) / n."""
    return 86_400 * math.pi * diameter_m**2 / 4 * (diameter_m / 4) ** (2 / 3) * slope**0.5 / roughness


def main_m3d(diameter_m, slope, coefficient=140):
    """Hazen-Williams in its velocity form: 0.849 C R^0.63 S^0.54."""
    return 86_400 * math.pi * diameter_m**2 / 4 * 0.849 * coefficient * (diameter_m / 4) ** 0.63 * slope**0.54


def street(ground_m, flow_m3d=50.0, **keys):
    """A straight sewer with a node every 100 m, listed from the outlet up; all flow enters at the top."""
    count = len(ground_m)
    xy = np.column_stack([100.0 * np.arange(count), np.zeros(count)])
    inflow_m3d = np.append(np.zeros(count - 1), flow_m3d)
    stock = PipeStock(Sewers(**keys))
    return design_pipes(np.arange(count) - 1, xy, np.array(ground_m, float), inflow_m3d, stock, Flow())


def test_the_peak_factor_falls_with_the_population():
    assert peak_factor(np.array([0, 1000, 100_000])) == pytest.approx([4.5, 3.8, 2.0])


def test_the_formulas_agree_with_their_textbook_forms():
    assert full_pipe_m3d(0.2, 0.004) == pytest.approx(1792, abs=1)  # 20.7 L/s
    assert manning_diameter_m(full_pipe_m3d(0.2, 0.004), 0.004, 0.013) == pytest.approx(0.2)
    assert friction_slope(main_m3d(0.15, 0.01), 0.15, 140) == pytest.approx(0.01, rel=0.01)


@pytest.mark.parametrize("flow_m3d", [1, 60, 150, 400, 1000, 3000])
def test_each_pipe_is_the_smallest_that_carries_its_peak(flow_m3d):
    root = math.sqrt(flow_m3d / 0.227 / 1000)
    peak_m3d = flow_m3d * (18 + root) / (4 + root)
    by_gravity = next(mm for mm in SIZES_MM if mm >= 100 and full_pipe_m3d(mm / 1000, 0.01) >= peak_m3d)
    by_pressure = next(mm for mm in SIZES_MM if main_m3d(mm / 1000, 0.01) >= peak_m3d)
    assert set(street([0, 1, 2], flow_m3d).diameter_mm[1:]) == {by_gravity}
    assert set(street([0, 1, 2], flow_m3d, system="pressure").diameter_mm[1:]) == {by_pressure}


def test_a_steady_slope_gets_no_pump():
    pipes = street(np.arange(20) * 0.5)
    assert pipes.gravity[1:].all()
    assert not pipes.pumped_m3d.any()
    assert pipes.ground_m[1:] - pipes.invert_up_m[1:] == pytest.approx(1.0)


def test_a_ridge_gets_one_pump_and_gravity_beyond_its_crest():
    pipes = street([0, 5, 10, 15, 10, 5])
    assert pipes.pumped_m3d.tolist() == [0, 0, 0, 0, 0, 50]
    assert pipes.gravity[1:].tolist() == [True, True, True, False, False]
    assert pipes.pump_cost.sum() == 171_000
    # 10 m of lift, 2 m in the station, and the friction of 200 m of main.
    head_m = 12 + 200 * (pipes.peak_m3d[5] / main_m3d(pipes.diameter_mm[5] / 1000, 1)) ** (1 / 0.54)
    assert pipes.head_m[5] == pytest.approx(head_m, abs=0.02)
    assert pipes.energy_kwh_yr.sum() == pytest.approx(50 * 365 * 9810 * head_m / 3.6e6 / 0.5, rel=0.01)


def test_a_low_hump_is_dug_through():
    pipes = street([0, 2, 4, 6, 4])
    assert not pipes.pumped_m3d.any()
    assert pipes.ground_m[3] - pipes.invert_down_m[4] == pytest.approx(1 + 2 + 0.2)


def test_two_homes_below_a_ridge_get_their_own_pumps():
    assert street([0, 15, 5], 2 * 2.5 * 0.227).pump_cost.sum() == pytest.approx(2 * 5500)


def test_flat_ground_needs_a_pump_once_the_trench_is_too_deep():
    assert not street(np.zeros(7)).pumped_m3d.any()  # 600 m at 0.2% arrives 2.2 m deep
    assert np.count_nonzero(street(np.zeros(30)).pumped_m3d) == 1


def test_unknown_ground_gets_no_pump_and_no_levels():
    pipes = street(np.full(100, np.nan))
    assert not pipes.pumped_m3d.any()
    assert np.isnan(pipes.invert_up_m).all()


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 40))
def test_on_any_tree_gravity_pipes_fall_and_keep_to_their_depths(seed, count):
    random = np.random.default_rng(seed)
    parent = np.array([-1, *(random.integers(max(0, node - 3), node) for node in range(1, count))])
    xy, ground_m = np.zeros((count, 2)), np.zeros(count)
    for node in range(1, count):
        xy[node] = xy[parent[node]] + random.uniform(10, 60, 2)
        ground_m[node] = ground_m[parent[node]] + random.normal(0, 2)
    inflow_m3d = random.uniform(0.5, 20, count)
    pipes = design_pipes(parent, xy, ground_m, inflow_m3d, PipeStock(Sewers()), Flow())
    falling = np.flatnonzero(pipes.gravity & (parent >= 0))
    up_m, down_m = pipes.invert_up_m[falling], pipes.invert_down_m[falling]
    depth_m = np.concatenate([ground_m[falling] - up_m, ground_m[parent[falling]] - down_m])
    assert ((depth_m > 1 - 1e-9) & (depth_m < 4.5 + 1e-9)).all()
    assert (up_m - down_m >= 0.002 * pipes.length_m[falling] - 1e-9).all()
    for pipe in falling:  # what arrives by gravity leaves lower, or is pumped
        node = parent[pipe]
        if node and pipes.gravity[node]:
            assert pipes.invert_up_m[node] <= pipes.invert_down_m[pipe] + 1e-9
        elif node:
            assert pipes.pumped_m3d[node] > 0
    assert pipes.flow_m3d[0] == pytest.approx(inflow_m3d.sum())


def test_the_tree_shares_a_street_where_shortest_ways_would_not():
    corners = [(0, 0), (100, 0), (100, 20), (0, 15), (0, 0)]
    network = Network.from_segments(np.array(list(itertools.pairwise(corners)), float))
    outlet, *homes = network.node_at(np.array(corners[:3], float))

    def length_m(shared):
        tree = TreeGrower(network).grow(outlet, np.array(homes), shared=shared)
        ends = network.xy[np.column_stack([tree.nodes[1:], tree.nodes[tree.parent[1:]]])]
        return shapely.length(shapely.linestrings(ends)).sum()

    assert length_m(shared=True) == pytest.approx(120)
    assert length_m(shared=False) == pytest.approx(100 + 15 + math.hypot(100, 5))
