"""What real beds achieve, against the beds themselves."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import cwgeo
from cwgeo.treatment.field import FITTED, PERFORMANCE

FIT = Path(__file__).resolve().parents[2] / "docs" / "real_beds" / "fit.py"
SEPTIC_MGL = {"BOD": 170, "TSS": 60, "NH4": 60, "TN": 60, "TP": 10}


def effluent(bed="subsurface", **keys):
    usual = {"area_m2": 25, "flow_m3d": 1, "influent_mgl": SEPTIC_MGL, "temperature_c": 15}
    return cwgeo.effluent_mgl(bed, **usual | keys)


@pytest.fixture(scope="module")
def fitting(shared):
    script = runpy.run_path(str(FIT))
    return script, script["observations"](shared / "data" / "beds" / "icra_beds.csv")


def require_calibrated(scores):
    assert len(scores) == 9
    assert scores["above_median"].between(0.35, 0.65).all(), scores
    assert (scores["above_high"] <= 0.22).all() and (scores["width"] <= 3.5).all(), scores


def test_the_figures_are_those_of_the_fit(fitting):
    script, rows = fitting
    assert script["fit_all"](rows) == FITTED


def test_the_fit_holds_for_papers_that_it_has_not_seen(fitting):
    script, rows = fitting
    require_calibrated(script["scores"](script["left_out_in_turn"](rows)))


def test_real_beds_lie_around_the_public_answer(fitting):
    script, rows = fitting
    rows = rows.query("bed in ('subsurface', 'vertical') and pollutant != 'TSS'")

    def predicted(row, quantile):
        given = {"area_m2": row.area_m2, "flow_m3d": row.flow_m3d, "temperature_c": row.temp_c}
        return effluent(row.bed, influent_mgl={row.pollutant: row.influent}, quantile=quantile, **given)

    median, high = (
        [predicted(row, share)[row.pollutant] for row in rows.itertuples()] for share in (0.5, 0.9)
    )
    require_calibrated(script["scores"](rows.assign(median=median, high=high)))


@pytest.mark.parametrize("bed", PERFORMANCE)
@pytest.mark.parametrize("quantile", [0.1, 0.5, 0.95])
@pytest.mark.parametrize("strength", [0.01, 1, 10])
def test_more_area_never_does_worse_and_ammonia_stays_within_nitrogen(bed, quantile, strength):
    influent_mgl = {name: strength * mgl for name, mgl in SEPTIC_MGL.items()}
    areas_m2 = [0, *np.geomspace(0.01, 1e5, 30)]
    found = [effluent(bed, area_m2=area, influent_mgl=influent_mgl, quantile=quantile) for area in areas_m2]
    assert (np.diff([list(each.values()) for each in found], axis=0) <= 1e-12).all()
    assert all(0 <= each["NH4"] <= each["TN"] for each in found)


def test_an_aerated_bed_at_its_pilots_load_gives_the_stated_effluent():
    found = effluent("aerated", area_m2=7.5, temperature_c=12)
    assert (found["BOD"], found["NH4"]) == pytest.approx((5, 1), rel=0.1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"bed": "vertcal"}, "Did you mean 'vertical'"),
        ({"influent_mgl": {"bod": 1}}, "Did you mean 'BOD'"),
        ({"influent_mgl": {"BOD": np.nan}}, "BOD"),
        ({"flow_m3d": 0}, "flow_m3d"),
        ({"area_m2": -1}, "area_m2"),
        ({"temperature_c": 68}, "°C"),
        ({"quantile": 90}, "between 0 and 1"),
    ],
)
def test_a_bad_argument_is_named(keys, cause):
    with pytest.raises(cwgeo.InputError, match=cause):
        effluent(**keys)
