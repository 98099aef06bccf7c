"""Names for the array types. A grid has one row per policy year and one column per contract."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where the bottom is zero."""
    out = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    np.divide(top, bottom, out=out, where=bottom != 0)
    return out
