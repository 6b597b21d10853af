"""Opening vector files of any format, as they are."""

import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from cwgeo.errors import InputError, did_you_mean, some
from cwgeo.files import read_bytes, require_small_zip
from cwgeo.inputs.sql import filtered
from cwgeo.inputs.tables import Table, read_table
from cwgeo.notes import warn
from cwgeo.sizes import require_within, size_limit
from cwgeo.study.inputs import Layer

# Formats that hold their own data. Others, such as VRT, can point at further files or at the network.
VECTOR_SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".json", ".geojsonl", ".fgb", ".gdb", ".kml", ".kmz", ".gml", ".gpx"),
    *(".tab", ".mif", ".sqlite", ".dbf", ".dxf", ".ods", ".zip"),
)
POINTER = re.compile(
    rb"<(VRTDataset|OGRVRTDataSource|GDAL_WM|WCS_GDAL|OGRWFS|GDALTileIndex)|gdal_streamed_alg"
)
CURVE_DRIVERS = ("GPKG", "OpenFileGDB", "GML", "SQLite", "FlatGeobuf")
ENCODING_SEARCH_ROWS = 20_000
MOST_FEATURES_TO_SCAN = 100_000
X_NAMES, Y_NAMES = ("longitude", "lon", "long", "lng", "x"), ("latitude", "lat", "y")


def require_file(path: Path) -> None:
    """Raise an error unless `path` exists, holds its own data, and unpacks within the limit."""
    if not path.exists():
        read_bytes(path)
    if path.is_file():
        require_small_zip(path)
        with suppress(OSError), path.open("rb") as file:  # GDAL goes by the content, whatever the name
            if POINTER.search(file.read(4096)):
                raise InputError(f"{path} only points at other files or services. Save the data itself.")


def parse_crs(text: str | int, path: Path) -> CRS:
    """The CRS that a `crs` key names."""
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        raise InputError(f'{path}: crs = {text!r} is not a known CRS. Write it like "EPSG:4326".') from None
    if not is_on_earth(crs):
        raise InputError(
            f"{path}: the CRS '{crs.name}' gives no place on a map. State one with the key `crs`."
        )
    return crs


def is_on_earth(crs: CRS | None) -> bool:
    """Whether a CRS places things, which a drawing's local grid or a GeoPackage's `Undefined` does not."""
    return (
        crs is not None and (crs.is_geographic or crs.is_projected) and not crs.name.startswith("Undefined")
    )


def read_point_table(spec: Layer, expect: list[str]) -> Table:
    """A CSV file or spreadsheet with its coordinates as points."""
    coordinates = [spec.x, spec.y] if spec.x and spec.y else [*X_NAMES, *Y_NAMES]
    table = filtered(read_table(spec.path, [*coordinates, *expect], sheet=spec.layer), spec.where)
    x = spec.x or next(filter(table.find, X_NAMES), None)
    y = spec.y or next(filter(table.find, Y_NAMES), None)
    if x is None or y is None:
        raise InputError(
            f"{spec.path} is a table, so name its coordinates with the keys `x` and `y`. "
            f"The columns are {some(list(table.frame.columns), 25)}."
        )
    east, north = table.numbers(x, optional=True), table.numbers(y, optional=True)
    points = shapely.points(east, north)
    points[(east != east) | (north != north) | ((east == 0) & (north == 0))] = (
        None  # a failed geocode is 0, 0
    )
    frame = table.frame.loc[:, [name not in ("", "geometry") for name in table.frame.columns]]
    return Table(table.name, gpd.GeoDataFrame(frame, geometry=points), table.mark)


def read_graphml(spec: Layer) -> Table:
    """The edges of a street graph that osmnx saved."""
    import osmnx  # slow to import, and needed for nothing else here

    try:
        graph = osmnx.load_graphml(spec.path)
        frame = osmnx.graph_to_gdfs(graph, nodes=False).reset_index(drop=True)
    except Exception as error:  # networkx, the XML parser and osmnx each raise their own kinds
        raise InputError(
            f"{spec.path} is not a street graph as osmnx saves it ({error!r}). "
            "Export its edges as a line layer."
        ) from None
    frame.index += 1
    return filtered(Table(str(spec.path), frame), spec.where)


@contextmanager
def _gdal_path(path: Path) -> Iterator[str]:
    """A path that GDAL opens; a shapefile without its index is mended in a copy."""
    if _lacks_index(path):
        with tempfile.TemporaryDirectory() as copy:
            _copy_parts(path, Path(copy))
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
            try:
                yield copy if path.suffix.lower() == ".zip" else str(Path(copy, path.name))
            finally:
                pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})
    elif path.suffix.lower() == ".gml":  # GDAL would write a schema beside it
        with tempfile.TemporaryDirectory() as copy:
            yield str(shutil.copy(path, copy))
    elif path.suffix.lower() == ".zip":
        yield f"/vsizip/{path.resolve().as_posix()}/{_archive_member(path)}".rstrip("/")
    else:
        yield str(path.resolve())


def _lacks_index(path: Path) -> bool:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            suffixes = {Path(name).suffix.lower() for name in archive.namelist()}
        return ".shp" in suffixes and ".shx" not in suffixes
    return path.suffix.lower() == ".shp" and not any(
        path.with_suffix(end).exists() for end in (".shx", ".SHX")
    )


def _copy_parts(path: Path, folder: Path) -> None:
    """The files of a shapefile, zipped or not, into one folder."""
    if path.suffix.lower() == ".shp":
        for part in path.parent.iterdir():
            if part.stem == path.stem and part.is_file():
                shutil.copyfile(part, folder / part.name)
        return
    inside = _archive_member(path)
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.rpartition("/")[0] == inside and name.lower().endswith((".shp", ".dbf", ".prj", ".cpg")):
                with archive.open(name) as packed, (folder / Path(name).name).open("wb") as plain:
                    shutil.copyfileobj(packed, plain)


def _archive_member(path: Path) -> str:
    """The folder of shapefiles, or the one other data set, inside an archive."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    found = set()
    for name in names:
        if ".gdb/" in name.lower():
            found.add(name[: name.lower().index(".gdb/") + 4])
        elif name.lower().endswith(".shp"):
            found.add(name.rpartition("/")[0])
        elif name.lower().endswith((".gpkg", ".geojson", ".fgb", ".kml")):
            found.add(name)
    if len(found) != 1:
        raise InputError(
            f"{path} holds {some(sorted(found) or names)}. Unpack it, and name the one layer to use."
        )
    return found.pop()


def _pick_layer(spec: Layer, source: str) -> str:
    layers = pyogrio.list_layers(source)
    names = [name for name, _ in layers]
    if spec.layer is not None:
        if spec.layer not in names:
            raise InputError(f"{spec.path} has no layer '{spec.layer}'. {did_you_mean(spec.layer, names)}")
        return spec.layer
    spatial = [name for name, kind in layers if kind] or names
    if not spatial:
        raise InputError(f"{spec.path} holds no layer. Open it in QGIS and save it again.")
    if len(spatial) > 1:
        raise InputError(f"{spec.path} has the layers {some(spatial, 25)}. Pick one with the key `layer`.")
    return spatial[0]


def read_vector(spec: Layer, near: gpd.GeoSeries | None = None) -> Table:
    """A layer through GDAL. With `near`, only the features that touch its bounding box."""
    if not spec.path.name.lower().endswith(VECTOR_SUFFIXES):
        raise InputError(f"{spec.path} is not a kind of layer that cwgeo reads. Save it as a GeoPackage.")
    try:
        with (
            _gdal_path(spec.path) as source,
            warnings.catch_warnings(record=True, action="always") as remarks,
        ):
            layer = _pick_layer(spec, source)
            info = pyogrio.read_info(source, layer=layer, force_feature_count=True)
            crs = parse_crs(spec.crs, spec.path) if spec.crs else info["crs"] and CRS(info["crs"])
            options = {"layer": layer, "where": spec.where, "on_invalid": "fix", "fid_as_index": True}
            box = tuple(near.to_crs(crs).total_bounds) if near is not None and is_on_earth(crs) else None
            box = box if box and np.isfinite(box).all() else None
            _require_few_features(spec, source, layer, box, info["features"])
            unlabelled = info["driver"] == "ESRI Shapefile" and info["encoding"] != "UTF-8"
            if unlabelled and _dbf_is_utf8(source, layer):
                options["encoding"] = "UTF-8"
            curves = _count_curves(source, layer, box) if info["driver"] in CURVE_DRIVERS else 0
            frame = _read_frame(source, bbox=box, **options)
            if box and len(frame) < info["features"] <= MOST_FEATURES_TO_SCAN:  # no box finds these
                bounds = pyogrio.read_bounds(source, layer=layer, where=spec.where)[1]
                if blank := (np.isnan(bounds) | (bounds == 0)).all(axis=0).sum():
                    warn(f"{spec.path.name}: {blank:,} features with no geometry were left out.")
            if box and frame.empty:  # a few far features, so that the message can say where the layer lies
                frame = _read_frame(source, max_features=1000, **options)
    except (DataSourceError, DataLayerError, CRSError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{spec.path} cannot be read: {error} Open it in QGIS and save it again.") from None
    except ValueError as error:
        if spec.where is None:
            raise InputError(
                f"{spec.path} cannot be read: {error} Open it in QGIS and save it again."
            ) from None
        raise InputError(
            f"{spec.path}: where = {spec.where!r} is not a valid condition. Put text in single quotes; "
            f"the columns are {some(list(info['fields']), 25)}."
        ) from None
    if curves:
        warn(f"{spec.path.name}: {curves:,} curved geometries were turned into short straight lines.")
    if any("Measured" in str(remark.message) for remark in remarks):
        warn(f"{spec.path.name}: the M values of {len(frame):,} geometries were dropped.")
    if info.get("fid_column") and info["fid_column"] not in frame:
        frame[info["fid_column"]] = frame.index
    if info["driver"] not in ("GPKG", "OpenFileGDB", "SQLite"):  # the others count from 0
        frame.index += 1
    return Table(str(spec.path), frame.sort_index())


def _require_few_features(
    spec: Layer, source: str, layer: str, box: tuple[float, ...] | None, count: int
) -> None:
    """Only the features that would be read count, so a statewide layer is fine."""
    limit = size_limit("FEATURES")
    if count > limit and (box or spec.where):
        count = len(
            pyogrio.read_bounds(source, layer=layer, where=spec.where, bbox=box, max_features=limit + 1)[0]
        )
    what = f"{spec.path} gives the study {count:,} features or more"
    require_within("FEATURES", count, what, "Narrow it with [area] or `where`")


def _count_curves(source: str, layer: str, box: tuple[float, ...] | None) -> int:
    """pyogrio straightens curves without a word, so GDAL is asked."""
    kinds = "'CIRCULARSTRING', 'COMPOUNDCURVE', 'CURVEPOLYGON', 'MULTICURVE', 'MULTISURFACE'"
    query = f'SELECT FID FROM "{layer}" WHERE OGR_GEOMETRY IN ({kinds})'
    try:
        return len(pyogrio.read_dataframe(source, sql=query, sql_dialect="OGRSQL", bbox=box))
    except (DataSourceError, DataLayerError, ValueError):
        return 0


def _dbf_is_utf8(source: str, layer: str) -> bool:
    """Without a .cpg file, Latin-1 is assumed. Text in that is next to never valid as UTF-8."""
    frame = _read_frame(source, layer=layer, read_geometry=False, max_features=ENCODING_SEARCH_ROWS)
    text = " ".join(cell for cell in (*frame.columns, *frame.to_numpy().ravel()) if isinstance(cell, str))
    try:
        return not text.encode("latin-1").decode("utf-8").isascii()
    except UnicodeError:
        return False


def _read_frame(source: str, **options: object) -> gpd.GeoDataFrame:
    try:
        return pyogrio.read_dataframe(source, **options)
    except UnicodeDecodeError:
        return pyogrio.read_dataframe(source, **{**options, "encoding": "cp1252"})
