"""Round the solver's amounts to whole people or units, allowing for its own rounding error."""

import numpy as np

from snpop_core.model.network import Floats

TOLERANCE = 1e-6  # in people or units of a supply


def whole_need(amount: Floats) -> Floats:
    """Round up an amount that is needed."""
    return np.ceil(amount - TOLERANCE).clip(min=0)


def whole_stock(amount: Floats) -> Floats:
    """Round down an amount that is available."""
    return np.floor(amount + TOLERANCE)
