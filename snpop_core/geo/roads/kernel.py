"""Shortest distances by buckets (Dial's method), compiled. Unlike SciPy's search, threads can run it side by side.

Waiting nodes stand in a ring of buckets by distance. Each bucket is a circular linked list, whose head is a node past
the real ones. A node that is bettered within its own bucket goes round again, so the result is exact.
"""

import numpy as np

from snpop_core.compiling import compiled
from snpop_core.geo.roads.graph import Array

_BUCKETS = 4096


@compiled
def to_targets(rows: Array, heads: Array, lengths: Array, nodes: int, sources: Array, targets: Array) -> Array:
    """Miles [source, target]. Arcs lead only to the first `nodes`. Each search ends once every target is settled."""
    found = np.empty((len(sources), len(targets)))
    miles = np.empty(len(rows) - 1)
    per_mile = 1 / max(np.median(lengths) / 2, lengths.max() / (_BUCKETS - 3), 1e-9)
    ring = len(miles)
    wanted = np.zeros(nodes, np.bool_)
    wanted[targets] = True
    for number, source in enumerate(sources):
        after = np.arange(ring + _BUCKETS, dtype=np.int32)
        before = after.copy()
        miles[:] = np.inf
        miles[source] = 0.0
        after[ring] = before[ring] = source
        after[source] = before[source] = ring
        waiting = 1
        unreached = wanted.sum()
        furthest = 0.0
        bucket = 0
        while waiting and (unreached or bucket <= furthest * per_mile):
            head = ring + bucket % _BUCKETS
            node = after[head]
            if node == head:
                bucket += 1
                continue
            after[head] = after[node]
            before[after[node]] = head
            after[node] = before[node] = node
            waiting -= 1
            for arc in range(rows[node], rows[node + 1]):
                other = heads[arc]
                reach = miles[node] + lengths[arc]
                if reach < miles[other]:
                    if wanted[other] and miles[other] == np.inf:
                        unreached -= 1
                        furthest = max(furthest, reach)
                    miles[other] = reach
                    waiting += after[other] == other
                    after[before[other]], before[after[other]] = after[other], before[other]
                    goal = ring + int(reach * per_mile) % _BUCKETS
                    last = before[goal]
                    after[last] = other
                    before[other] = last
                    after[other] = goal
                    before[goal] = other
        found[number] = miles[targets]
    return found
