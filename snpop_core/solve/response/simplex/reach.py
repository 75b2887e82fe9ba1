"""List the possible trips in a sparse form that is shared by all storms with the same road closures."""

import threading
import weakref
from typing import Any, NamedTuple

import numpy as np

from snpop_core.model.network import Flags, Floats, Network


class Trips(NamedTuple):
    """Trips grouped by one end (origin or shelter), like the rows of a CSR matrix.

    The trips of location n have the indices from `first[n]` up to `first[n + 1]`. `other` has each trip's other end, in
    ascending order, and `miles` has its length.
    """

    first: Any
    other: Any
    miles: Any


def trip_lists(possible: Flags, miles: Floats) -> Trips:
    """Return the trips that are marked in the matrix `possible`, grouped by its rows."""
    own, other = np.nonzero(possible)
    return Trips(np.searchsorted(own, np.arange(len(possible) + 1)), other.astype(np.int32), miles[own, other])


_cache: "weakref.WeakKeyDictionary[Network, dict[int, tuple[Trips, Trips]]]" = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def trips_of(network: Network, state: int) -> tuple[Trips, Trips]:
    """Return the possible trips in one road state twice: grouped by origin, and grouped by shelter."""
    with _lock:
        known = _cache.setdefault(network, {})
        if state not in known:
            possible, miles = network.in_reach[state], network.miles[state]
            known[state] = trip_lists(possible, miles), trip_lists(np.ascontiguousarray(possible.T), miles.T)
        return known[state]
