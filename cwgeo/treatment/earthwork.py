"""What it takes to level a wetland's ground."""

from dataclasses import replace

import numpy as np

from cwgeo.arrays import Floats
from cwgeo.nouns import Options
from cwgeo.study import Study


def with_earthwork(options: Options, slope: Floats, study: Study) -> Options:
    """Derived options with the earthwork on their site in their cost. `slope` is by site; NaN is level.

    Cells step down the slope, each level. One of width w moves w · slope / 8 from each m², cut and filled.
    """
    if study.design.options or not len(options.ids) or np.isnan(slope).all():
        return options
    area_m2 = options.detail("footprint_m2")
    width_m = np.minimum(np.sqrt(area_m2), study.design.max_cell_width_m)
    volume_m3 = (area_m2 * width_m * np.nan_to_num(slope)[options.site] / 8).round(1)
    cost = options.cost + (volume_m3 * study.costs.earthwork_per_m3).round()
    return replace(options, cost=cost, details=options.details.assign(earthwork_m3=volume_m3))
