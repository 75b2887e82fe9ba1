"""Compiling hot loops with Numba."""

from typing import Any

from numba import njit


def compiled(function: Any) -> Any:
    """The result is kept on disk where Numba has a folder to write in, and otherwise made again in each process."""
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return njit(function, nogil=True, error_model="numpy")
