"""Keys of chords from one matrix product.

With a and b centred and scaled, the rows [-2a, (1 - c)|a|², 1] and [b, 1, (1 - c)|b|²] have the product
|a - b|² - c(|a|² + |b|²). In any order of summation, the error of k terms with unit roundoff u is at most
ku / (1 - ku) times the sum of their sizes, which is at most 2(|a|² + |b|²). Rounding the coordinates and the norms adds
less than 12u(|a|² + |b|²). With c above all that, the computed product never exceeds the squared chord.
"""

from functools import partial

import numpy as np

from spark_mst.kernels.calling import leaf_kernel
from spark_mst.kernels.jit import kernel
from spark_mst.kernels.tile.differences import SAMPLES, median

# Clamping only shortens chords. It keeps products finite, and far from the ends of float32.
_CLAMP = 2.0**48
_UNDERFLOW = 2.0**-90


def error_share(dimensions: int, dtype: type) -> float:
    """Return c."""
    roundoff = float(np.finfo(dtype).eps) / 2
    terms = (dimensions + 2) * roundoff
    # The sum for the norms, in float64, errs by as much again when the product is in float64 too.
    return (2 if dtype is np.float32 else 4) * 1.01 * terms / (1 - terms) + 16 * roundoff


@leaf_kernel
def find_centre(left: np.ndarray, right: np.ndarray, scratch: np.ndarray, centre: np.ndarray) -> None:
    """Set `centre` to the median of a few points, which no outlier drags away from the rest."""
    for k in range(len(centre)):
        for sample in range(SAMPLES):
            points = right if sample % 2 else left
            scratch[sample] = points[sample * len(points) // SAMPLES, k]
        centre[k] = median(scratch[:SAMPLES])


@partial(kernel, _nrt=False, fastmath={"reassoc"})  # The bound holds for any order of summation.
def fill_factor(
    points: np.ndarray, centre: np.ndarray, unit: float, share: float, is_left: bool, out: np.ndarray, slack: np.ndarray
) -> None:
    """Write one factor's rows, and what each may take off a key."""
    dimensions = len(centre)
    scale, sign = 1.0 / unit, -2.0 if is_left else 1.0
    for row in range(len(points)):
        point, factor = points[row], out[row]
        norm = 0.0
        for k in range(dimensions):
            value = _scaled(point[k], centre[k], scale)
            factor[k] = sign * value
            norm += value * value
        factor[dimensions + is_left] = 1.0
        factor[dimensions + 1 - is_left] = (1.0 - share) * norm - _UNDERFLOW
        slack[row] = 2.0 * (share * norm + _UNDERFLOW) if norm < _CLAMP * _CLAMP else np.inf


@partial(kernel, fastmath=False)  # Or it would inherit leave to reorder, and scale before it subtracts.
def _scaled(value: float, centre: float, scale: float) -> float:
    value = (value - centre) * scale
    value = value if value < _CLAMP else _CLAMP
    return value if value > -_CLAMP else -_CLAMP
