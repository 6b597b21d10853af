"""Rounding that keeps a table's sum."""

from collections.abc import Iterable

import numpy as np


def rounded_to_sum(parts: Iterable[float], total: int | None = None) -> list[int]:
    """Whole numbers that add up to `total`, or to the rounded sum. Those nearest a half give way first.

    >>> rounded_to_sum([1.4, 1.3, 0, 1.3])
    [2, 1, 0, 1]
    """
    exact = np.fromiter(parts, float)
    whole = np.rint(exact)
    short = (round(exact.sum()) if total is None else total) - int(whole.sum())
    for _ in range(abs(short)):
        whole[np.where(exact == 0, -np.inf, (exact - whole) * np.sign(short)).argmax()] += np.sign(short)
    return [int(part) for part in whole]
