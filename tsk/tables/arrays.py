"""Names for the array types used throughout, and the way in for a caller's array."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def as_floats(values: ArrayLike) -> Floats:
    """Return a plain array, with NaN for masked values: `np.asarray` would bring them back."""
    return np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)


def matvec(matrices: NDArray[np.floating], vectors: Floats) -> Floats:
    """Return each matrix times its vector, as `np.matvec` does from numpy 2.2 on."""
    return np.asarray(matrices @ vectors[..., None], dtype=np.float64)[..., 0]
