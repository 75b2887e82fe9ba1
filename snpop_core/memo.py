"""Remembering the results of functions of tables, so that an edit redoes only the work that it changes."""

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


def _joined(cells: list[Any]) -> str:
    try:
        return "\0".join(cells)
    except TypeError:  # some are not text
        return "\0".join(map(str, cells))


def digest(*values: Any) -> str:
    """A hash of content: of tables of numbers and text, of objects with a `fingerprint`, or else of a value's repr."""
    found = hashlib.blake2b(digest_size=16)
    for value in values:
        if not isinstance(value, pd.DataFrame):
            found.update(repr(getattr(value, "fingerprint", value)).encode(errors="surrogatepass"))
            continue
        for title, column in value.items():
            found.update(repr((title, len(column))).encode())
            if pd.api.types.is_numeric_dtype(column):
                found.update(np.nan_to_num(column.to_numpy(float), nan=np.inf).tobytes())
            else:
                found.update(_joined(column.tolist()).encode(errors="surrogatepass"))
    return found.hexdigest()


def remembered(count: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keeps the last `count` results by the digest of their arguments. Callers must not change a result."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        results: OrderedDict[str, T] = OrderedDict()
        lock = threading.Lock()

        @functools.wraps(function)
        def recall(*given: P.args, **named: P.kwargs) -> T:
            key = digest(*given, *named, *named.values())
            with lock:
                if key in results:
                    results.move_to_end(key)
                    return results[key]
            result = function(*given, **named)
            with lock:
                results[key] = result
                while len(results) > count:
                    results.popitem(last=False)
            return result

        return recall

    return decorate


class _Results(OrderedDict[Any, Any]):
    """One function's, for one owner. A thread that asks while another works waits for that one's result."""

    def __init__(self) -> None:
        super().__init__()
        self.lock = threading.RLock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """An owner is pickled, or copied, without them."""
        return _Results, ()


def kept_on_owner(count: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Keeps the last `count` results on the first argument, such as a frozen study, so that they go when it goes.

    The other arguments must be hashable. A table is handed out as a copy; callers must not change any other result.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        name = f"{function.__module__}.{function.__qualname__}"

        @functools.wraps(function)
        def recall(*given: P.args, **named: P.kwargs) -> T:
            if not given:
                return function(*given, **named)
            owner, *others = given
            results = vars(owner).setdefault(name, _Results())
            key = (*others, *named.items())
            with results.lock:
                if key not in results:
                    results[key] = function(*given, **named)
                results.move_to_end(key)
                result = results[key]
                while len(results) > count:
                    results.popitem(last=False)
            if isinstance(result, pd.DataFrame | pd.Series):
                return cast(T, result.copy(deep=False))
            return cast(T, result)

        return recall

    return decorate
