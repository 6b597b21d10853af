"""The main job from the command line, on Mobile County's real layers."""

import subprocess
import sys

import pytest

from cwgeo_maps.folder import read_plan_folder

PEOPLE = 170_088


def test_mobile_county_gets_a_sound_plan(shared, accepted, tmp_path):
    study, out = shared / "data" / "mobile" / "study.toml", tmp_path / "plan"
    options = ["--model", "cost", "--time-limit", "15", "--out", out]
    done = subprocess.run(
        [sys.executable, "-m", "cwgeo_cli", "run", study, *options], capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")

    plan = read_plan_folder(out)
    wetlands = plan.layers["wetlands"]
    assert accepted(out)["homes_served"] == pytest.approx(PEOPLE / 2.5)
    assert plan.summary["project"]["assigned_by"] == "network"
    assert plan.summary["population"] == PEOPLE
    assert wetlands["population"].sum() == pytest.approx(PEOPLE)
    assert wetlands.area.to_numpy() == pytest.approx(wetlands["footprint_m2"].to_numpy(), rel=2e-3)
    assert wetlands.sjoin(plan.layers["streets"]).empty
    assert wetlands.union_all().area == pytest.approx(wetlands.area.sum(), abs=1)
    assert (out / "map.png").read_bytes().startswith(b"\x89PNG")
