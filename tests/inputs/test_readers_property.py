"""Whatever a file holds, a reader ends in a result or a cwgeo error; and order and names do not matter."""

import copy
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomlkit
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cwgeo.errors import CwgeoError
from cwgeo.inputs.monitoring import read_monitoring
from cwgeo.inputs.numbers import parse_numbers
from cwgeo.inputs.tables import read_table
from cwgeo.links.optimise import optimise
from cwgeo.notes import collect_findings
from cwgeo.store.plan_folder import read_layout
from cwgeo.store.problem_folder import read_problem
from cwgeo.study import Study, read_study, section_in
from cwgeo.study.engineering import Influent
from cwgeo.study.salvage import salvage_study
from cwgeo.study.settings import Settings
from cwgeo.treatment.monitoring import typical_influent
from problems import Oracle, random_tables

ODD = [
    "",
    " ",
    "0",
    "-1",
    "1e999",
    "1e-320",
    "9" * 30,
    "nan",
    "?",
    "<2",
    "<",
    "ND",
    "1,5",
    '"',
    "\n",
    ";",
    "Total",
]
WORDS = ["source", "site", "BOD", "a_", "weight", "build", "geometry", "crs", "W0", "000", "no", "2023-01-31"]
cells = st.sampled_from(ODD + WORDS) | st.text(max_size=4)
edits = st.lists(
    st.tuples(
        st.sampled_from(["cell", "cell", "column", "drop row", "drop column", "repeat row", "cut"]),
        st.integers(0, 12),
        st.integers(0, 8),
        cells,
    ),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A problem with a plan and a monitoring table in it."""
    folder = random_tables(0, samples=2).write(tmp_path_factory.mktemp("problem"))
    (folder / "wetlands.csv").write_text("site,option\nW0,K2\nW1,K0\n")
    (folder / "sewers.csv").write_text("source,site,flow_m3d\n000,W0,3\n001,W0,4\n002,W1,5\n")
    rows = [f"2023-0{n}-15,{100 + n},{n}" for n in range(1, 9)]
    (folder / "plant.csv").write_text("\n".join(["date,BOD,TP", *rows]))
    return folder


def read_spoilt(path, changes, read):
    """What `read` gives while the file is edited; None if it refuses."""
    original = path.read_text()
    rows = [line.split(",") for line in original.splitlines()]
    for kind, row, column, cell in changes:
        row, column = row % len(rows), column % len(rows[0])
        if kind in ("cell", "column"):
            for each in [rows[row]] if kind == "cell" else rows[1:]:
                each[column] = cell
        elif kind == "drop column":
            rows = [each[:column] + each[column + 1 :] or [""] for each in rows]
        elif kind == "repeat row":
            rows.append(list(rows[row]))
        else:
            rows = rows[:row] + ([] if kind == "cut" else rows[row + 1 :]) or [[""]]
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    try:
        return read()
    except CwgeoError as error:
        assert ".csv" in str(error)
        return None
    finally:
        path.write_text(original)


@settings(max_examples=200)
@given(st.binary(max_size=40) | st.lists(cells | st.sampled_from(",;\t\n")).map("".join).map(str.encode))
def test_any_bytes_are_a_table_or_refused(folder, data):
    (folder / "any.csv").write_bytes(data)
    with suppress(CwgeoError):
        table = read_table(folder / "any.csv", ["source"])
        for column in table.frame.columns:
            assert len(table.text(column, optional=True)) == len(table)
            assert not np.isinf(table.numbers(column, optional=True)).any()


@settings(max_examples=200)
@given(st.lists(cells | st.text("0123456789.,-+e $'", max_size=8)), st.sampled_from([".", ",", "unknown"]))
def test_a_cell_is_finite_or_missing_or_flagged(texts, mark):
    values, unreadable = parse_numbers(pd.Series(texts, dtype=object), mark)
    assert len(values) == len(texts)
    assert not (np.isinf(values) & ~unreadable).any()


@given(st.integers(-(10**12), 10**12), st.integers(0, 4), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_is_read_back_in_every_style(digits, places, style):
    text = f"{digits / 10**places:,.{places}f}"
    styled = text.translate(str.maketrans(",.", style))
    assert parse_numbers(pd.Series([styled], dtype=object), style[1])[0][0] == float(text.replace(",", ""))


@settings(max_examples=150)
@given(st.sampled_from(["sources", "sites", "options", "links", "samples", "levels"]), edits)
def test_an_edited_problem_is_sound_or_refused(folder, name, changes):
    if problem := read_spoilt(folder / f"{name}.csv", changes, lambda: read_problem(folder)):
        options, links = problem.options, problem.links
        for values in (problem.sources.flow_m3d, options.cost, options.a, links.cost, problem.samples.mgl):
            assert np.isfinite(values).all() and (values >= 0).all()
        assert problem.samples.weight.sum() == pytest.approx(1)


@pytest.fixture(scope="module")
def problem(folder):
    return read_problem(folder)


@given(st.sampled_from(["wetlands", "sewers"]), edits)
def test_an_edited_plan_is_sound_or_refused(folder, problem, name, changes):
    if layout := read_spoilt(folder / f"{name}.csv", changes, lambda: read_layout(folder, problem)):
        assert set(problem.links.site[layout.links]) <= set(problem.options.site[layout.options])
        assert (layout.flow_m3d >= 0).all()


@settings(max_examples=60)
@given(edits)
def test_an_edited_monitoring_table_is_sound_or_refused(folder, changes):
    influent = Influent(monitoring={"path": folder / "plant.csv", "date": "date"})
    if model := read_spoilt(
        folder / "plant.csv",
        changes,
        lambda: typical_influent(influent, read_monitoring(influent.monitoring)),
    ):
        assert np.isfinite(model.mean_mgl).all() and np.isfinite(model.ratio).all()


def places(section, above=()):
    for name, field in section.model_fields.items():
        yield (*above, name)
        if inner := section_in(field.annotation):
            yield from places(inner, (*above, name))


STUDY = {"sources": {"path": "a.shp", "people_each": 2}, "streets": {"path": "b.shp"}}
scalars = cells | st.booleans() | st.integers(-2, 10**18) | st.floats() | st.dates()
values = scalars | st.lists(scalars, max_size=2) | st.dictionaries(st.sampled_from(["path", "BOD"]), scalars)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.sampled_from(list(places(Study))), values), min_size=1, max_size=3))
def test_any_keys_are_a_study_or_refused_and_can_be_salvaged(folder, changes):
    keys = copy.deepcopy(STUDY)
    for place, value in changes:
        table = keys
        for name in place[:-1]:
            table[name] = table[name] if isinstance(table.get(name), dict) else {}
            table = table[name]
        table[place[-1]] = value
    (folder / "study.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")
    try:
        assert isinstance(read_study(folder / "study.toml"), Study)
    except CwgeoError as error:
        assert "study.toml" in str(error)
    with suppress(CwgeoError), collect_findings() as found:
        assert salvage_study(folder / "study.toml")[1] == (not found)


@given(st.integers(0, 80), st.integers(0, 3), cells | st.sampled_from("\\“”‘’[]=#'\u00a0"))
def test_any_slip_of_typing_is_a_study_or_refused(folder, start, length, slip):
    text = tomlkit.dumps(STUDY)
    (folder / "study.toml").write_text(text[:start] + slip + text[start + length :], encoding="utf-8")
    try:
        assert isinstance(read_study(folder / "study.toml"), Study)
    except CwgeoError as error:
        assert "study.toml" in str(error)


NAMES = [
    "007",
    "7",
    "NA",
    "1e5",
    "100000",
    "nan",
    "None",
    "Total",
    "é",
    "=1+1",
    "a,b",
    'x"y',
    "1.0",
    "0,5",
    "#1",
]


@pytest.mark.parametrize("model", ["cost", "reliable", "box"])
@settings(max_examples=4, phases=[Phase.generate])  # shrinking would solve for minutes
@given(st.sampled_from(["plain", "weights", "forced"]), st.permutations(NAMES), st.integers(0, 50))
def test_order_and_names_do_not_change_the_optimum(model, quirk, names, seed):
    tables = random_tables(seed, quirk)
    oracle = Oracle(tables)
    budget = min(1.05 * oracle.cheapest_at(tables.levels[..., 0]), 1e6) if model == "box" else None
    renamed = {
        "source": dict(zip(["000", "001", "002"], names, strict=False)),
        "site": dict(zip(["W0", "W1"], names[3:], strict=False)),
        "option": dict(zip(["K0", "K1", "K2"], names[5:], strict=False)),
        "sample": dict(zip("01234", names[8:], strict=False)),
    }
    with tempfile.TemporaryDirectory() as name:
        for path in tables.write(Path(name)).iterdir():
            frame = pd.read_csv(path, dtype=str, keep_default_na=False)
            frame = frame.assign(**{key: frame[key].map(ids) for key, ids in renamed.items() if key in frame})
            frame.sample(frac=1, random_state=seed).to_csv(path, index=False)
        problem = read_problem(name)
    try:
        found = optimise(problem, Settings(model=model, budget=budget, target=0.8, threads=1)).objective
    except CwgeoError as error:
        assert error.exit_status == 3
        found = None
    assert found == pytest.approx(oracle.optimum(model, budget, 0.8))
