"""Decorators that compile performance-critical loops with Numba."""

from typing import Any

from numba import njit


def compiled(function: Any, **options: Any) -> Any:
    """Compile a function with Numba, so that it runs without holding the GIL.

    The machine code is cached on disk if Numba has a folder that it can write to. Otherwise, each process compiles it
    again.
    """
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except RuntimeError:
        return njit(function, nogil=True, error_model="numpy", **options)


def compiled_without_allocation(function: Any) -> Any:
    """Compile a function that creates no arrays, with Numba's reference counting turned off.

    In a short function, counting references takes longer than the work itself.
    """
    return compiled(function, _nrt=False)
