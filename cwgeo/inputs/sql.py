"""The `where` key for tables, which have no query engine of their own."""

import sqlite3
import time
from contextlib import closing

import numpy as np
import pandas as pd

from cwgeo.errors import InputError, some
from cwgeo.inputs.numbers import parse_numbers
from cwgeo.inputs.tables import Table

LONGEST_QUERY_S = 10


def filtered(table: Table, where: str | None) -> Table:
    """The rows for which the SQL condition holds. Columns of numbers compare as numbers."""
    if where is None:
        return table
    names = list(
        {name.lower(): name for name in table.frame.columns if name not in ("", "geometry")}.values()
    )
    columns = {}
    for name in names:
        values, unreadable = parse_numbers(table.cells(name), table.mark)
        text = pd.Series(table.text(name, optional=True), dtype=object)
        is_text = unreadable.any() or text.str.match(r"0\d").any()
        columns[name] = text.where(text != "", None) if is_text else values
    give_up = time.monotonic() + LONGEST_QUERY_S
    with closing(sqlite3.connect(":memory:")) as database:
        pd.DataFrame(columns).to_sql("rows", database, index=False)
        reading = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
        database.set_authorizer(
            lambda action, *_: sqlite3.SQLITE_OK if action in reading else sqlite3.SQLITE_DENY
        )
        database.set_progress_handler(lambda: time.monotonic() > give_up, 100_000)
        try:
            picked = [row - 1 for (row,) in database.execute(f"SELECT _rowid_ FROM rows WHERE ({where})")]
        except (sqlite3.Error, TypeError, ValueError) as error:
            raise InputError(
                f"{table.name}: `where` is not a valid condition ({error}). "
                f"The columns are {some(names, 25)}."
            ) from None
    return table.take(np.isin(np.arange(len(table)), picked))
