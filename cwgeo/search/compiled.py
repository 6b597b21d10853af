"""How the search's inner loops are compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _jit(function: Function, **options: Any) -> Function:
    """numba caches beside the source or, if that is read-only, in the user's cache folder, if it can."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def compiled(function: Function) -> Function:
    """Compile a function that allocates nothing. It runs without the GIL, and without counting references."""
    return _jit(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})


def allocating(function: Function) -> Function:
    """Compile a function that makes arrays of its own."""
    return _jit(function)
