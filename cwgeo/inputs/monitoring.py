"""The user's measurements of influent, with their gaps and values below detection."""

import numpy as np
import pandas as pd
from scipy import stats

from cwgeo.arrays import Bools, Floats
from cwgeo.errors import InputError, some
from cwgeo.inputs.dates import read_months
from cwgeo.inputs.numbers import parse_numbers
from cwgeo.inputs.sql import filtered
from cwgeo.inputs.tables import Table, read_table
from cwgeo.notes import warn
from cwgeo.study.base import POLLUTANTS
from cwgeo.study.engineering import Monitoring

LEAST_READINGS = 5
NOT_DETECTED = {
    "nd",
    "n.d.",
    "not detected",
    "non-detect",
    "bdl",
    "bql",
    "<dl",
    "<mdl",
    "<rl",
    "<lod",
    "<loq",
}


def read_monitoring(spec: Monitoring | None) -> pd.DataFrame | None:
    """One column for each measured pollutant, and one row for each month or, without dates, each reading."""
    if spec is None:
        return None
    expect = [str(column) for column in spec.columns.values()] or POLLUTANTS
    table = filtered(read_table(spec.path, expect, sheet=spec.layer, header=spec.header), spec.where)
    columns = spec.columns or {name: name for name in POLLUTANTS if table.find(name)}
    if not spec.columns:
        table.doubt_misspelt(POLLUTANTS)
    if not columns:
        raise InputError(
            f"{spec.path} has no column named {some(POLLUTANTS)}. Name yours under [influent.monitoring], "
            'such as columns = { BOD = "BOD5" }.'
        )
    readings = pd.DataFrame(
        {
            name: _readings(table, str(column), spec.detection_limit.get(name))
            for name, column in columns.items()
        }
    )
    if spec.date is None:
        warn(
            f"Each row of {spec.path.name} is taken as a month's mean. If rows are single days, "
            "the spread is overstated; name the `date` column to average them."
        )
    else:
        readings = readings.groupby(read_months(table, str(spec.date), spec.date_format)).mean()
    for name, count in readings.count().items():
        if count < LEAST_READINGS:
            raise InputError(
                f"{spec.path} has {count} values of {name}, and a spread needs {LEAST_READINGS}. "
                "Leave it out of `columns`, and state its mean under [influent]."
            )
    return readings


def _readings(table: Table, column: str, detection_limit_mgl: float | None) -> Floats:
    cells = table.cells(column).astype(object)
    words = pd.Series(table.text(column, optional=True), index=cells.index, dtype=object)
    undetected = words.str.lower().isin(NOT_DETECTED).to_numpy()
    below = words.str.match("[<≤]").to_numpy(bool) | undetected
    values, unreadable = parse_numbers(
        cells.mask(below, words.str.lstrip("<≤= ")).mask(undetected), table.mark
    )
    table.refuse(unreadable, column, "not a reading. Write a number, <2, ND, or leave the cell empty.")
    table.refuse(values < 0, column, "a concentration cannot be negative. Empty the cell if it is a gap.")
    table.refuse(values >= 1e13, column, "the value is too large to be real. Check its unit.")
    undetected = undetected | (below & np.isnan(values))
    below, undetected = below | (values == 0), undetected | (values == 0)
    values = np.where((values < 0) | (values >= 1e13), np.nan, values)  # only `check` comes here with these
    if not (values[~below] > 0).any():
        raise InputError(
            f"{table.name}: column '{column}' has no value above detection. Leave it out of `columns`."
        )
    values = np.where(undetected, detection_limit_mgl or np.nanmin(values[values > 0]), values)
    if below.any():
        warn(
            f"Column '{column}': {below.sum()} values below detection were estimated "
            "from a censored lognormal fit."
        )
        values[below] = _estimate_below(values, below)
    return values


def _estimate_below(values: Floats, below: Bools) -> Floats:
    """The mean of the fitted lognormal under each detection limit."""
    known = np.isfinite(values)
    logs = np.log(values[known])
    if np.ptp(logs) == 0:
        return values[below] / 2
    mu, sigma = stats.norm.fit(stats.CensoredData.left_censored(logs, below[known]))
    limit = (np.log(values[below]) - mu) / sigma
    return np.exp(mu + sigma**2 / 2 + stats.norm.logcdf(limit - sigma) - stats.norm.logcdf(limit))
