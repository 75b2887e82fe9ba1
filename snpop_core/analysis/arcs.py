"""The constraint rows of a linear program over flows on arcs."""

import numpy as np
import scipy


def arcs_at(ends: np.ndarray, nodes: int) -> "scipy.sparse.csr_array":
    """Return the matrix [node, arc] that adds up the flows on the arcs that have this end at each node."""
    return scipy.sparse.eye_array(nodes, format="csr")[:, ends.astype(int)]
