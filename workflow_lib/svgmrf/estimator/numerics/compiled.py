"""The one way in which this package compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba, release the GIL, and cache on disk wherever that is possible.

    numba tries NUMBA_CACHE_DIR, the module's folder and the user's cache folder, in that order. It
    notices changes to the function's own file only, so compiled functions that call each other
    belong in one file.
    """
    return _compile(function)


def compiled_sums(function: Function) -> Function:
    """`compiled`, and free to reorder sums so that they are vectorised. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract"}, error_model="numpy")


def _compile(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **options)(function))
    except RuntimeError:  # none of the three folders can be written
        return cast(Function, numba.njit(nogil=True, **options)(function))
