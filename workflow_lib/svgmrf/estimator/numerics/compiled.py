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
    try:
        return cast(Function, numba.njit(nogil=True, cache=True)(function))
    except RuntimeError:  # none of the three can be written
        return cast(Function, numba.njit(nogil=True)(function))
