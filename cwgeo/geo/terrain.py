"""Heights and slopes from a DEM. Ground that the DEM does not cover stays unknown."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.enums import Resampling
from scipy import ndimage

from cwgeo.arrays import Floats
from cwgeo.errors import InputError
from cwgeo.inputs.layers import WGS84, extent_text
from cwgeo.inputs.rasters import Grid, Raster, open_raster
from cwgeo.notes import warn
from cwgeo.study.inputs import Terrain

METRES_A_FOOT = 0.3048
POSSIBLE_HEIGHT_M = (-450, 8900)
FILLER_CLIFF_M = 30  # ground does not drop this far at the whole rim of a level patch
HIGHEST_TOWNS_M = 4000
NOISY_M = 0.75
RELIEF_PIXELS = 1500


@dataclass(frozen=True, eq=False)
class Ground:
    """Smoothed heights on a grid, NaN where unknown, and how far the DEM scatters around them."""

    grid: Grid
    height_m: np.ndarray
    noise_m: float
    dem_cell_m: float
    unit_stated: bool  # by the study or the file, rather than taken as metres

    def height_at(self, xy: Floats) -> Floats:
        """The height at each point."""
        return ndimage.map_coordinates(self.height_m, self.grid.position(xy), order=1, cval=np.nan).astype(
            float
        )

    def for_pipes(self) -> "Ground":
        """The same, smoothed further if the DEM is noisy, so that trees and speckle are no ridges."""
        if self.noise_m <= NOISY_M:
            return self
        cells = round(min(300, 150 * self.noise_m / NOISY_M) / self.grid.cell_m) | 1
        return replace(self, height_m=_smoothed(self.height_m, np.isfinite(self.height_m), cells))

    def slope_pct(self) -> np.ndarray:
        """The slope of each cell, in percent."""
        down, across = np.gradient(self.height_m, np.float32(self.grid.cell_m / 100))
        return np.hypot(down, across, out=down)

    def relief_geotiff(self) -> bytes:
        """The heights, thinned to what a map needs."""
        step = max(1, -(-max(self.grid.shape) // RELIEF_PIXELS))
        height_m = self.height_m[step // 2 :: step, step // 2 :: step].round(1)
        grid = Grid(self.grid.west, self.grid.north, self.grid.cell_m * step, height_m.shape, self.grid.crs)
        profile = {
            "crs": grid.crs.to_wkt(),
            "transform": grid.transform,
            "nodata": np.nan,
            "compress": "deflate",
        }
        with rasterio.MemoryFile() as memory:
            with memory.open("GTiff", *grid.shape[::-1], 1, dtype="float32", **profile) as file:
                file.write(height_m, 1)
            return memory.read()


def read_ground(spec: Terrain, grid: Grid, smooth_over_m: float) -> Ground:
    """Merge the DEM's tiles onto the grid, in metres, and smooth them."""
    height_m = np.full(grid.shape, np.nan, np.float32)
    if spec.layer or spec.where:
        warn("[terrain]: `layer` and `where` do not apply to a raster, and are ignored.")
    extents, dem_cell_m, unit_stated = [], 0.0, spec.units is not None
    for path in spec.path:
        with open_raster(path, spec.crs) as raster:
            if raster.dataset.count >= 3 and raster.dataset.dtypes[0] == "uint8":
                raise InputError(f"{path} is a coloured picture, not heights. Export the DEM as raw data.")
            tile = raster.read_onto(
                grid, Resampling.bilinear, partial(_metres, raster=raster, spec=spec, path=path)
            )
            np.copyto(height_m, tile, where=np.isnan(height_m))
            unit_stated |= bool(raster.dataset.units[0])
            dem_cell_m = max(dem_cell_m, raster.cell_m(grid))
            to_degrees = Transformer.from_crs(raster.crs.to_2d(), WGS84, always_xy=True)
            extents.append(
                f"{path} ({extent_text(np.array(to_degrees.transform_bounds(*raster.dataset.bounds)))})"
            )
            del tile
    known = np.isfinite(height_m)
    if not known.any():
        study = Transformer.from_crs(grid.crs, WGS84, always_xy=True).transform_bounds(*grid.bounds)
        raise InputError(
            f"{' and '.join(extents)} has no height in the study ({extent_text(np.array(study))}). "
            "Check the tiles and the `crs` key under [terrain]."
        )
    smooth_m = _smoothed(height_m, known, max(1, round(smooth_over_m / grid.cell_m)) | 1)
    scatter_m = (height_m - smooth_m)[::3, ::3]
    scatter_m = scatter_m[np.abs(scatter_m) > 1e-3]  # the sea is level, and tells nothing of the noise
    return Ground(grid, smooth_m, float(scatter_m.std()) if len(scatter_m) else 0.0, dem_cell_m, unit_stated)


def _smoothed(height_m: np.ndarray, known: np.ndarray, cells: int) -> np.ndarray:
    """The mean of a square around each cell; unknown where much of the square is."""
    share = ndimage.uniform_filter(known.astype(np.float32), cells, mode="nearest")
    total = ndimage.uniform_filter(np.nan_to_num(height_m), cells, mode="nearest")
    share[share < 0.5] = np.nan
    return np.divide(total, share, out=total)


def _metres(values: np.ndarray, raster: Raster, spec: Terrain, path: Path) -> np.ndarray:
    """A tile's heights in metres, with undeclared fillers made unknown."""
    dataset = raster.dataset
    if spec.nodata is not None:
        values[values == spec.nodata] = np.nan
    stated = [dataset.units[0] or "", *(axis.unit_name for axis in raster.crs.axis_info[2:])]
    in_feet = spec.units == "ft" or (
        spec.units is None and any(unit.lower().startswith(("f", "us")) for unit in stated)
    )
    if spec.units is None and not any(stated) and "foot" in raster.crs.axis_info[0].unit_name:
        warn(f'{path.name} is mapped in feet, and its heights are taken as metres. If not, set units = "ft".')
    unstated = spec.units is None and not any(stated)
    if unstated and np.count_nonzero((values > HIGHEST_TOWNS_M) & (values < 30_000)) > 0.2 * values.size:
        warn(
            f"{path.name} has heights above {HIGHEST_TOWNS_M:,} m, which is implausible. "
            'If they are feet, set units = "ft".'
        )
    values = (values * dataset.scales[0] + dataset.offsets[0]) * np.float32(METRES_A_FOOT if in_feet else 1)
    filler = (values < POSSIBLE_HEIGHT_M[0]) | (values > POSSIBLE_HEIGHT_M[1])
    values[filler] = np.nan
    if np.isfinite(values).any():
        for extreme in (np.nanmin(values), np.nanmax(values)):
            filler |= _is_filler(values, extreme)
    if filler.any():
        warn(
            f"{path.name}: {filler.sum():,} cells hold a filler that is not declared as nodata; "
            "they count as unknown."
        )
        values[filler] = np.nan
    return values


def _is_filler(values: np.ndarray, extreme: float) -> np.ndarray:
    """The cells at `extreme`, such as 0 or 255, if cliffs surround them."""
    level = values == extreme
    rim = values[ndimage.binary_dilation(level, mask=np.isfinite(values)) & ~level]
    return level & (len(rim) > 0 and np.quantile(np.abs(rim - extreme), 0.1) > FILLER_CLIFF_M)
