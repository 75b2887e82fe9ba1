"""The trips that can be made, as lists that all storms with the same roads share."""

import threading
import weakref
from typing import Any, NamedTuple

import numpy as np

from snpop_core.model.network import Flags, Floats, Network


class Trips(NamedTuple):
    """Those of place n run from `first[n]` to `first[n + 1]`, in the order of their `other` ends."""

    first: Any
    other: Any
    miles: Any


def listed(possible: Flags, miles: Floats) -> Trips:
    own, other = np.nonzero(possible)
    return Trips(np.searchsorted(own, np.arange(len(possible) + 1)), other.astype(np.int32), miles[own, other])


_kept: "weakref.WeakKeyDictionary[Network, dict[int, tuple[Trips, Trips]]]" = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def trips_of(network: Network, state: int) -> tuple[Trips, Trips]:
    """By origin, and by shelter."""
    with _lock:
        known = _kept.setdefault(network, {})
        if state not in known:
            possible, miles = network.in_reach[state], network.miles[state]
            known[state] = listed(possible, miles), listed(np.ascontiguousarray(possible.T), miles.T)
        return known[state]
