"""The tables beside a plan that its charts are drawn from."""

from pathlib import Path

import numpy as np
import pandas as pd

from cwgeo.errors import InputError, some


def read_rows(path: Path, numbers: list[str], texts: list[str]) -> pd.DataFrame | None:
    """The rows of a table that have all their numbers; None where there are none."""
    if not path.is_file():
        return None
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError as error:
        raise InputError(f"{path} cannot be read: {error}. Restore it, or delete it.") from None
    if absent := [name for name in numbers + texts if name not in table]:
        raise InputError(f"{path} lacks the columns {some(absent)}. Restore it, or delete it.")
    table[numbers] = table[numbers].apply(pd.to_numeric, errors="coerce")
    table = table[np.isfinite(table[numbers].to_numpy(float)).all(axis=1)]
    return table if len(table) else None
