"""Numbers as people and spreadsheets write them: `1,234`, `0,5`, `1 234,5`, `$1,200`."""

import itertools
import re
from typing import Literal

import numpy as np
import pandas as pd

from cwgeo.arrays import Bools, Floats

DecimalMark = Literal[".", ",", "unknown"]

MISSING = frozenset({"", "?", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"})

# A space is dropped only between thousands: `10 20` is two numbers, not 1020.
_DECORATION = re.compile(r"^'|\s*[$€£]\s*|(?<=\d)['’\s](?=\d{3}(?!\d))|(?<=\d)\s*USD$|(?<=[+-])\s+")
_SIGNS = str.maketrans("−－．，", "--.,")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{mark}\d{{3}})+"
_WITH_POINT = re.compile(rf"(?:{_GROUPED.format(mark=',')}|[+-]?\d*)(?:\.\d*)?(?:[eE][+-]?\d+)?")
_WITH_COMMA = re.compile(rf"(?:{_GROUPED.format(mark='[.]')}|[+-]?\d*)(?:,\d*)?(?:[eE][+-]?\d+)?")


def _bare(text: str) -> str:
    return _DECORATION.sub("", text.translate(_SIGNS).strip())


def _read(text: str, mark: str) -> float:
    pattern, group = (_WITH_POINT, ",") if mark == "." else (_WITH_COMMA, ".")
    try:
        return float(text.replace(group, "").replace(mark, ".")) if pattern.fullmatch(text) else np.nan
    except ValueError:
        return np.nan


def decimal_mark(cells: list[str], otherwise: DecimalMark) -> DecimalMark:
    """The mark that these cells prove; `otherwise` if none does, and `unknown` if they disagree."""
    proven: set[DecimalMark] = set()
    for cell in map(_bare, cells):
        with_point, with_comma = (np.isfinite(_read(cell, mark)) for mark in ".,")
        if with_point != with_comma:
            proven.add("." if with_point else ",")
    if not proven:
        return otherwise
    return proven.pop() if len(proven) == 1 else "unknown"


def parse_numbers(cells: pd.Series, mark: DecimalMark, *, whole: bool = False) -> tuple[Floats, Bools]:
    """The cells' values, and which cells hold something that is no number. Both kinds of gap are NaN.

    A mark that the column itself proves outranks the table's. Where it is unknown, `1,234` is read only
    if the column holds `whole` numbers.
    """
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
        return values, np.isinf(values)
    texts = cells.astype(object).where(cells.notna(), "").to_numpy()
    if mark == ".":
        try:
            values = texts.astype(float)
            if np.isfinite(values).all() and "_" not in "".join(map(str, texts)):
                return values, np.zeros(len(values), bool)
        except (ValueError, TypeError):
            pass
    codes, distinct = pd.factorize(texts)
    bare = [_bare(str(text)) for text in distinct]
    # A spreadsheet's own numbers have no mark, and prove none.
    typed = np.array([isinstance(cell, float) for cell in distinct], bool)
    mark = decimal_mark(
        [text for text in itertools.compress(bare, ~typed) if "," in text or "." in text], mark
    )
    values = np.array([_read_cell(text, mark, whole) for text in bare], float)
    values[typed] = distinct[typed]
    stated = np.array([text.lower() not in MISSING for text in bare], bool)
    return values[codes], (stated & ~np.isfinite(values))[codes]


def _read_cell(text: str, mark: DecimalMark, whole: bool) -> float:
    readings = {each: _read(text, each) for each in ".,"}
    possible = {value for value in readings.values() if not np.isnan(value)}
    if len(possible) < 2:
        return possible.pop() if possible else np.nan
    if mark != "unknown":
        return readings[mark]
    return max(possible) if whole else np.nan
