"""A kill, a full disk, a rival run or a GeoPackage held open leaves the earlier plan whole."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import cwgeo
from cwgeo.store.exchange import exchange
from cwgeo.store.output import recover, replacing
from regions import write_dem, write_study

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals and limits")

QUICK = {"model": "cost", "gap": 0.5, "threads": 1}
WRITE_AND_DIE = """
import os, signal, sys
from pathlib import Path
from cwgeo.store.output import replacing

left = int(sys.argv[2])

def die_at_the_nth_change(event, _):
    global left
    if event in ("os.rename", "os.remove", "os.rmdir", "os.link", "os.mkdir"):
        left -= 1
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(die_at_the_nth_change)
with replacing(Path(sys.argv[1])) as staged:
    (staged / "problem").mkdir()
    for name in ("summary.json", "added.csv", "problem/links.csv"):
        (staged / name).write_text("new")
"""
OLD = dict.fromkeys(["summary.json", "box.csv", "problem/links.csv"], b"old")
NEW = dict.fromkeys(["summary.json", "added.csv", "problem/links.csv"], b"new")


def visible(folder):
    names = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    return {name: (folder / name).read_bytes() for name in names if "/." not in f"/{name}"}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    cwgeo.run(write_study(folder), folder / "plan", **QUICK)
    return folder


@pytest.fixture
def planned(first, tmp_path):
    """A study, its earlier plan, and that plan's files."""
    shutil.copytree(first, tmp_path / "work")
    return tmp_path / "work" / "study.toml", tmp_path / "work" / "plan", visible(first / "plan")


@pytest.mark.parametrize("users_file", [False, True])
def test_a_kill_before_any_change_on_disk_leaves_one_whole_result(tmp_path, users_file):
    (tmp_path / "a").mkdir()
    (tmp_path / "b").mkdir()
    in_one_step = exchange(tmp_path / "a", tmp_path / "b") and not users_file
    mine = {"notes.txt": b"mine"} if users_file else {}
    seen = []
    for moment in range(1, 200):
        out = tmp_path / str(moment)
        with replacing(out) as staged:
            (staged / "problem").mkdir()
            for name, content in OLD.items():
                (staged / name).write_bytes(content)
        for name, content in mine.items():
            (out / name).write_bytes(content)
        status = subprocess.run([sys.executable, "-c", WRITE_AND_DIE, out, str(moment)]).returncode
        if not in_one_step:
            recover(out)  # as every command does before it reads a folder
        seen.append(visible(out))
        assert seen[-1] in (OLD | mine, NEW | mine), f"killed at change {moment}"
        if status == 0:
            break
        assert status == -signal.SIGKILL
    assert (seen[0], seen[-1]) == (OLD | mine, NEW | mine)


def test_a_run_killed_while_it_draws_loses_nothing_and_blocks_nothing(planned):
    study, plan, earlier = planned
    code = (
        f"import cwgeo, os, sys; cwgeo.run(*sys.argv[1:], draw=lambda _: os.kill(os.getpid(), 9), **{QUICK})"
    )
    assert subprocess.run([sys.executable, "-c", code, study, plan]).returncode == -signal.SIGKILL
    assert visible(plan) == earlier
    cwgeo.run(study, plan, **QUICK)
    assert visible(plan).keys() == earlier.keys()
    assert sorted(path.name for path in plan.glob(".*")) == [".cwgeo-files"]


@pytest.mark.parametrize("most_bytes", [200, 60_000, 150_000])
def test_a_disk_that_fills_loses_nothing(planned, most_bytes):
    import resource

    study, plan, earlier = planned
    assert max(map(len, earlier.values())) > most_bytes
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(
        resource.RLIMIT_FSIZE, (most_bytes, usual[1])
    )  # writes past it fail, as on a full disk
    try:
        with pytest.raises(cwgeo.InputError, match=r"Cannot write to .*Earlier files are unchanged"):
            cwgeo.run(study, plan, **QUICK)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert visible(plan) == earlier


@pytest.mark.parametrize("holding", ["BEGIN EXCLUSIVE", "PRAGMA journal_mode = WAL"])  # QGIS does the second
def test_a_geopackage_held_open_is_refused(planned, holding):
    study, plan, earlier = planned
    with closing(sqlite3.connect(plan / "plan.gpkg", isolation_level=None)) as database:
        database.execute(holding)
        wetlands = database.execute("SELECT count(*) FROM wetlands").fetchone()
        with pytest.raises(cwgeo.InputError, match=r"plan\.gpkg is open in another program"):
            cwgeo.run(study, plan, **QUICK)
        assert database.execute("SELECT count(*) FROM wetlands").fetchone() == wetlands
    assert {**visible(plan), "plan.gpkg": b""} == {**earlier, "plan.gpkg": b""}


def test_a_second_run_into_the_same_folder_is_refused(planned):
    study, plan, earlier = planned

    def rival(_):
        with pytest.raises(cwgeo.InputError, match="Another cwgeo run is writing"):
            cwgeo.run(study, plan, **QUICK)
        assert visible(plan) == earlier

    cwgeo.run(study, plan, draw=rival, **QUICK)
    assert visible(plan).keys() == earlier.keys()


def test_an_input_is_never_overwritten(planned):
    study, plan, earlier = planned
    write_study(study.parent, '[sites]\npath = "plan/plan.gpkg"\nlayer = "candidate_sites"')
    with pytest.raises(cwgeo.InputError, match=r"plan\.gpkg: an input would be overwritten"):
        cwgeo.run(study, plan, **QUICK)
    assert visible(plan) == earlier


def test_another_jobs_files_stay_and_an_earlier_plans_go(tmp_path):
    study = write_study(tmp_path)
    cwgeo.write_demo_layers(out := tmp_path / "out")
    layers = visible(out)
    cwgeo.run(study, out, **QUICK | {"model": "box", "time_limit_s": 1, "budget": 1e9})
    assert (out / "box.csv").exists()
    cwgeo.run(study, out, **QUICK)
    assert not (out / "box.csv").exists()
    assert layers.items() <= visible(out).items()


def test_the_demo_keeps_an_edited_study(tmp_path):
    study = cwgeo.write_demo_layers(tmp_path)
    cwgeo.write_demo_layers(tmp_path)
    study.write_text("# mine")
    with pytest.raises(cwgeo.InputError, match="differs from the demo's"):
        cwgeo.write_demo_layers(tmp_path)
    assert study.read_text() == "# mine"


def test_a_manifest_cannot_reach_outside_its_folder(planned):
    study, plan, _ = planned
    with (plan / ".cwgeo-files").open("a") as manifest:
        manifest.write(f"../sources.gpkg\n{study}\n..\n")
    cwgeo.run(study, plan, **QUICK)
    assert study.exists() and (study.parent / "sources.gpkg").exists()


@pytest.mark.parametrize("file", ["summary.json", "problem/meta.json"])
def test_a_newer_format_is_refused_by_name(planned, file):
    _, plan, _ = planned
    (plan / file).write_text(
        (plan / file).read_text().replace('"format_version": 2', '"format_version": 99', 1)
    )
    with pytest.raises(cwgeo.InputError, match=f"{file} has format version 99"):
        cwgeo.evaluate(plan / "problem", plan)


def test_a_study_writes_nothing_beside_its_layers(tmp_path):
    (home := tmp_path / "study").mkdir()
    write_dem(home / "dem.tif", lambda x, y: np.hypot(x, y) / 100)
    study = write_study(home, '[terrain]\npath = "dem.tif"')
    before = {path: path.read_bytes() for path in home.iterdir()}
    cwgeo.run(study, tmp_path / "plan", **QUICK)
    assert {path: path.read_bytes() for path in home.iterdir()} == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan", "study"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ('[plan]\nsolver = "./mine"', "plan.solver: there is no such key"),
        ('[plan]\nwrite_model = "../model.lp"', "plan.write_model: there is no such key"),
        ('[terrain]\npath = "dem.tif"', "only points at other files"),
    ],
)
def test_a_study_names_no_program_and_no_further_file(tmp_path, tables, message):
    (tmp_path / "dem.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"/>')
    with pytest.raises(cwgeo.InputError, match=message):
        cwgeo.prepare(write_study(tmp_path, tables), tmp_path / "problem")
