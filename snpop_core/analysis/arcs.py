"""Build the constraint rows of a linear program whose variables are flows on arcs."""

import numpy as np
import scipy


def arcs_at(ends: np.ndarray, nodes: int) -> "scipy.sparse.csr_array":
    """Return the node-by-arc matrix that sums the flows at each node. `ends` gives the node of each arc."""
    return scipy.sparse.eye_array(nodes, format="csr")[:, ends.astype(int)]
