"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def unit_of(values: Floats) -> Floats:
    """A power of two near the largest magnitude along the first axis, leaving out NaN.

    Dividing by it is exact, and keeps squares of values such as 1e-200 within range.
    """
    largest = np.fmax.reduce(np.abs(values), axis=0, initial=0.0)
    unit: Floats = np.ldexp(0.5, np.frexp(largest)[1])
    return unit
