"""An invented town, as the layers and study file that a user would bring."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely
from affine import Affine

from cwgeo.demo import landscape
from cwgeo.demo.town import lay_out

CRS = "EPSG:32616"
ORIGIN_M = (450_000, 3_550_000)
SEED = 7

STUDY = """\
# An invented town. Paths are relative to this file; only [sources] and [streets] are required.
name = "Reedham Bridge, an invented town"

[sources]
path = "homes.gpkg"
id = "home"
population = "people"
dwellings = "dwellings"
gather_into = 80      # neighbouring homes share one source

[streets]             # sewers follow these
path = "streets.gpkg"

[area]                # wetlands are sought inside it
path = "boundary.gpkg"

[terrain]             # rules out steep land, and favours sites downhill
path = "dem.tif"

[[exclude]]           # land that no wetland may touch
path = "water.gpkg"
buffer_m = 30

[receiving]           # waters that may take the effluent
path = "river.gpkg"

[finance]
minimise = "present_worth"   # running costs count too, not only capital

[design]
temperature_c = 9     # the water in the coldest month

[plan]
onsite = true         # a home with room for a field keeps its own system, where that is cheaper
time_limit_s = 15
"""


def write_demo(folder: Path) -> Path:
    """Write the town's layers and study file into an existing folder, and return the study file's path."""
    rng = np.random.default_rng(SEED)
    river, brook = landscape.river(), landscape.brook()
    waters = [river.buffer(16, cap_style="flat"), brook.buffer(3), landscape.pond()]
    roads, homes = lay_out(shapely.union_all(waters), rng)
    ids = [f"H{number + 1:03d}" for number in range(len(homes))]
    people = rng.choice([1, 2, 3, 4, 5], len(homes), p=[0.24, 0.32, 0.2, 0.16, 0.08])
    _write_layer(folder / "homes.gpkg", homes, home=ids, people=people, dwellings=1)
    _write_layer(folder / "streets.gpkg", [line for _, line in roads], name=[name for name, _ in roads])
    _write_layer(folder / "water.gpkg", waters, name=["Reed River", "Mill Brook", "Mill Pond"])
    _write_layer(folder / "river.gpkg", [river, brook], name=["Reed River", "Mill Brook"])
    boundary = shapely.box(0, 0, landscape.WIDTH_M, landscape.HEIGHT_M).buffer(-60)
    _write_layer(folder / "boundary.gpkg", [boundary], name=["Reedham Bridge"])
    _write_dem(folder / "dem.tif", landscape.heights_m(rng))
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    return folder / "study.toml"


def _write_layer(path: Path, shapes: Sequence[shapely.Geometry], **columns: object) -> None:
    placed = shapely.transform(shapes, lambda xy: (xy + ORIGIN_M).round(2))
    frame = gpd.GeoDataFrame(columns, geometry=placed, crs=CRS)
    pyogrio.write_dataframe(frame, path, dataset_options={"VERSION": "1.2"})


def _write_dem(path: Path, height_m: np.ndarray) -> None:
    cell_m = landscape.CELL_M
    transform = Affine(cell_m, 0, ORIGIN_M[0], 0, -cell_m, ORIGIN_M[1] + landscape.HEIGHT_M)
    rows, columns = height_m.shape
    with rasterio.open(
        path,
        "w",
        "GTiff",
        columns,
        rows,
        1,
        crs=CRS,
        transform=transform,
        dtype="float32",
        compress="deflate",
    ) as file:
        file.write(height_m.round(2).astype(np.float32), 1)
