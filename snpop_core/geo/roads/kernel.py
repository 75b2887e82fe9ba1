"""Compute shortest road distances with Dial's bucket algorithm, compiled by Numba.

Unlike SciPy's Dijkstra search, this one releases the GIL, so several threads can run it at once.

Nodes that are waiting to be scanned are sorted by distance into a ring of buckets. Each bucket is a circular linked
list, whose head is a dummy node numbered after the real nodes. A node whose distance improves within its own bucket is
scanned again, so the result is exact.
"""

import numpy as np

from snpop_core.compiling import compiled
from snpop_core.geo.roads.graph import Array

_BUCKET_COUNT = 4096


@compiled
def to_targets(rows: Array, heads: Array, lengths: Array, nodes: int, sources: Array, targets: Array) -> Array:
    """Return the shortest distance in miles from each source to each target, as an array [source, target].

    `rows`, `heads` and `lengths` are the graph's CSR arrays (indptr, indices and data). Arcs lead only to the first
    `nodes` nodes; the later ones are the sources. Each search stops once the distance to every target is final. The
    distance is infinite if there is no route.
    """
    found = np.empty((len(sources), len(targets)))
    miles = np.empty(len(rows) - 1)
    buckets_per_mile = 1 / max(np.median(lengths) / 2, lengths.max() / (_BUCKET_COUNT - 3), 1e-9)
    first_bucket_node = len(miles)
    is_target = np.zeros(nodes, np.bool_)
    is_target[targets] = True
    for number, source in enumerate(sources):
        next_node = np.arange(first_bucket_node + _BUCKET_COUNT, dtype=np.int32)
        previous_node = next_node.copy()
        miles[:] = np.inf
        miles[source] = 0.0
        next_node[first_bucket_node] = previous_node[first_bucket_node] = source
        next_node[source] = previous_node[source] = first_bucket_node
        waiting = 1
        unreached = is_target.sum()
        farthest = 0.0
        bucket = 0
        while waiting and (unreached or bucket <= farthest * buckets_per_mile):
            head = first_bucket_node + bucket % _BUCKET_COUNT
            node = next_node[head]
            if node == head:
                bucket += 1
                continue
            next_node[head] = next_node[node]
            previous_node[next_node[node]] = head
            next_node[node] = previous_node[node] = node
            waiting -= 1
            for arc in range(rows[node], rows[node + 1]):
                other = heads[arc]
                distance = miles[node] + lengths[arc]
                if distance < miles[other]:
                    if is_target[other] and miles[other] == np.inf:
                        unreached -= 1
                        farthest = max(farthest, distance)
                    miles[other] = distance
                    waiting += next_node[other] == other
                    next_node[previous_node[other]], previous_node[next_node[other]] = (
                        next_node[other],
                        previous_node[other],
                    )
                    new_bucket = first_bucket_node + int(distance * buckets_per_mile) % _BUCKET_COUNT
                    last = previous_node[new_bucket]
                    next_node[last] = other
                    previous_node[other] = last
                    next_node[other] = new_bucket
                    previous_node[new_bucket] = other
        found[number] = miles[targets]
    return found
