"""Compiling hot loops with Numba."""

from typing import Any

from numba import njit


def compiled(function: Any, **options: Any) -> Any:
    """The result is kept on disk where Numba has a folder to write in, and otherwise made again in each process."""
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except RuntimeError:
        return njit(function, nogil=True, error_model="numpy", **options)


def lean(function: Any) -> Any:
    """For one that makes no array. It then counts no references, which in a short call takes longer than the work."""
    return compiled(function, _nrt=False)
