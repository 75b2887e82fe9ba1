"""Caching decorators, so that an edit to a study repeats only the work that the edit affects."""

import functools
import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
import pandas as pd

P = ParamSpec("P")
T = TypeVar("T")


def _join_cells(cells: list[Any]) -> str:
    try:
        return "\0".join(cells)
    except TypeError:  # some cells are not text
        return "\0".join(map(str, cells))


def digest(*values: Any) -> str:
    """Return a hash of the values' content, as hexadecimal text.

    A DataFrame is hashed by its column names and cells, an object with a `fingerprint` by that, and anything else by
    its repr. Some digests are saved in studies, so the result for a given value must not change.
    """
    hasher = hashlib.blake2b(digest_size=16)
    for value in values:
        if not isinstance(value, pd.DataFrame):
            hasher.update(repr(getattr(value, "fingerprint", value)).encode(errors="surrogatepass"))
            continue
        for title, column in value.items():
            hasher.update(repr((title, len(column))).encode())
            if pd.api.types.is_numeric_dtype(column):
                hasher.update(np.nan_to_num(column.to_numpy(float), nan=np.inf).tobytes())
            else:
                hasher.update(_join_cells(column.tolist()).encode(errors="surrogatepass"))
    return hasher.hexdigest()


def cached_by_content(count: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Return a decorator that caches a function's last `count` results by the `digest` of its arguments.

    Unlike `functools.lru_cache`, it accepts DataFrames. Results are shared, so callers must not modify them.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        results: OrderedDict[str, T] = OrderedDict()
        lock = threading.Lock()

        @functools.wraps(function)
        def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
            key = digest(*args, *kwargs, *kwargs.values())
            with lock:
                if key in results:
                    results.move_to_end(key)
                    return results[key]
            result = function(*args, **kwargs)
            with lock:
                results[key] = result
                while len(results) > count:
                    results.popitem(last=False)
            return result

        return wrapper

    return decorate


class _OwnerCache(OrderedDict[Any, Any]):
    """One function's cached results for one owner.

    The lock makes a second thread wait for a result that is being computed, rather than compute it again.
    """

    def __init__(self) -> None:
        super().__init__()
        self.lock = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """Pickle or copy the cache as empty, so that its results do not travel with the owner."""
        return _OwnerCache, ()


def cached_on_owner(count: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Return a decorator that caches a function's last `count` results on its first argument (the owner).

    The owner is an immutable object such as a study, and the results are freed along with it. The other arguments must
    be hashable. A DataFrame or Series is returned as a copy. Callers must not modify any other kind of result.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        name = f"{function.__module__}.{function.__qualname__}"

        @functools.wraps(function)
        def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
            if not args:
                return function(*args, **kwargs)
            owner, *others = args
            results = vars(owner).setdefault(name, _OwnerCache())
            key = (*others, *kwargs.items())
            with results.lock:
                if key not in results:
                    results[key] = function(*args, **kwargs)
                results.move_to_end(key)
                result = results[key]
                while len(results) > count:
                    results.popitem(last=False)
            if isinstance(result, pd.DataFrame | pd.Series):
                return cast(T, result.copy(deep=False))
            return cast(T, result)

        return wrapper

    return decorate
