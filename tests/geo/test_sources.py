"""Reading sources, leaving out the served, and gathering."""

import gzip

import numpy as np
import pytest
import shapely

from cwgeo.errors import InputError
from cwgeo.geo.sources import read_features
from cwgeo.study import read_study
from regions import MAIN_STREET, ORIGIN, derived, notes_of, placed, write_layer, write_osm, write_study

POINTS = ["POINT (100 20)", "POINT (500 -20)", "POINT (900 20)"]
BY_NAME = 'path = "sources.gpkg"\nid = "name"\n'
JOINED = BY_NAME + 'population = "people"\n[sources.join]\npath = "people.csv"\nid = "key"'


def features_of(folder, tables="", **keys):
    return read_features(read_study(write_study(folder, tables, **keys)))


def test_few_features_stay_as_they_are(tmp_path):
    sources = derived(tmp_path)[0].sources
    assert sources.ids == ("007", "b", "c")
    assert sources.flow_m3d == pytest.approx([9.08, 22.7, 13.62])


def test_served_sources_are_left_out(tmp_path):
    places = [shapely.box(0, -50, 200, 50), shapely.box(400, -50, 600, 50)]
    write_layer(tmp_path / "places.geojson", places, "EPSG:4326", kind=["village", "city"])
    frame = features_of(tmp_path, '[served]\npath = "places.geojson"\nwhere = "kind = \'city\'"').frame
    assert frame["feature"].tolist() == ["007", "c"]
    write_layer(tmp_path / "all.gpkg", [shapely.box(0, -50, 1000, 50)])
    with pytest.raises(InputError, match="all are served"):
        features_of(tmp_path, '[served]\npath = "all.gpkg"')


def test_zero_is_left_out_and_thousands_are_read(tmp_path):
    write_layer(tmp_path / "sources.gpkg", POINTS, name=list("abc"), people=["1,234", "0", "6"])
    region = derived(tmp_path)[1]
    assert region.sources["population"].tolist() == [1234, 6]
    assert "1 features with no people" in notes_of(region)


@pytest.mark.parametrize(
    ("name", "people", "column"),
    [("abc", ["1", "-4", "2"], "people"), ("abc", ["1", "many", "2"], "people"), ("abb", ["1"] * 3, "name")],
)
def test_bad_cells_are_named(tmp_path, name, people, column):
    write_layer(tmp_path / "sources.gpkg", POINTS, name=list(name), people=people)
    with pytest.raises(InputError, match=rf"(?s)sources\.gpkg.*{column}"):
        features_of(tmp_path)


def test_a_join_survives_dropped_zeros_and_another_order(tmp_path):
    write_layer(tmp_path / "sources.gpkg", POINTS, name=["0101", "0102", "0103"])
    (tmp_path / "people.csv").write_text("key,people\n103,30\n999,5\n101,10\n102,20\n")
    frame = features_of(tmp_path, sources=JOINED).frame
    assert dict(zip(frame["feature"], frame["population"], strict=True)) == {
        "0101": 10,
        "0102": 20,
        "0103": 30,
    }
    (tmp_path / "people.csv").write_text("key,people\nx,30\n")
    with pytest.raises(InputError, match="Check the two `id` keys"):
        features_of(tmp_path, sources=JOINED)


def test_gathering_loses_no_person_and_follows_the_streets(tmp_path):
    # Two rows of homes are 60 m apart as the crow flies, and over 2 km by street.
    write_layer(tmp_path / "streets.gpkg", ["LINESTRING (0 0, 2000 0, 2000 80, 0 80)"])
    xy = [(x, y) for y in (10, 70) for x in np.linspace(0, 1000, 300)]
    people = np.random.default_rng(0).integers(1, 7, 600)
    write_layer(tmp_path / "sources.gpkg", shapely.points(xy), name=range(600), people=people)
    problem, region = derived(tmp_path, sources=BY_NAME + 'population = "people"\ngather_into = 10')
    groups = region.features.groupby("source")
    assert len(problem.sources.ids) == 10
    assert region.features["feature"].nunique() == 600
    assert groups["population"].sum().tolist() == region.sources["population"].tolist()
    assert problem.sources.flow_m3d.sum() == pytest.approx(0.227 * people.sum())
    assert (groups["y"].nunique() == 1).all()
    assert (groups["x"].max() - groups["x"].min()).max() < 350


def test_polygons_that_tile_a_region_are_its_area(tmp_path):
    blocks = [
        shapely.box(x, y, x + 2000, y + 2000) for x in range(0, 10_000, 2000) for y in range(0, 10_000, 2000)
    ]
    write_layer(tmp_path / "sources.gpkg", blocks, name=range(25), people=[50] * 25)
    assert placed(shapely.box(0, 0, 10_000, 10_000)).covers(features_of(tmp_path).area)


@pytest.mark.parametrize("name", ["town.osm", "town.osm.gz"])
def test_osm_homes(tmp_path, name):
    buildings = [
        (10, {"building": "house"}),
        (12, {"building": "yes"}),
        (3, {"building": "yes"}),
        (60, {"building": "yes"}),
        (12, {"building": "garage"}),
        (12, {"building": "yes", "shop": "bakery"}),
    ]
    ways = [
        (shapely.box(100 * n, 20, 100 * n + side, 20 + side), tags)
        for n, (side, tags) in enumerate(buildings)
    ]
    write_osm(tmp_path / "town.osm", [*ways, (MAIN_STREET, {"highway": "residential"})])
    (tmp_path / "town.osm.gz").write_bytes(gzip.compress((tmp_path / "town.osm").read_bytes()))
    features = features_of(tmp_path, sources=f'path = "{name}"')
    assert features.frame["feature"].tolist() == ["way/1", "way/2"]
    assert features.frame["population"].tolist() == [2.5, 2.5]
    assert features.xy - ORIGIN == pytest.approx(np.array([(5, 25), (106, 26)]), abs=0.05)


def test_osm_gz_equals_pbf(tmp_path, shared):
    gz, pbf = (
        features_of(tmp_path, sources=f"path = '{shared / 'data/north_bayreuth' / name}'").frame
        for name in ("north-bayreuth.osm.gz", "north-bayreuth.osm.pbf")
    )
    assert len(gz) > 2000
    assert gz["feature"].tolist() == pbf["feature"].tolist()
    assert gz[["x", "y"]].to_numpy() == pytest.approx(pbf[["x", "y"]].to_numpy(), abs=0.05)
