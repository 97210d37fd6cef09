"""Keys for MINKOWSKI, from float32 series for logarithms and powers. These vectorise, and the library's do not."""

import math

import numpy as np
from numba import int64

from spark_mst.kernels.calling import inline_kernel, leaf_kernel
from spark_mst.kernels.distances import CHEBYSHEV
from spark_mst.kernels.tile.differences import accumulate, load_panel, typical_unit
from spark_mst.kernels.tile.keys import POWER_MARGIN, rounded_key

_F = np.float32
_ROOT_HALF = int(_F(math.sqrt(0.5)).view(np.int32))
_LOG = tuple(_F(2 / math.log(2) / odd) for odd in (1, 3, 5, 7))
_EXP = tuple(_F(math.log(2) ** k / math.factorial(k)) for k in range(7))


@inline_kernel
def _log2(value: np.float32) -> np.float32:
    """Return the logarithm to within 2e-7 and a rounding. That of zero is -127."""
    bits = np.float32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    t = (mantissa - _F(1)) / (mantissa + _F(1))
    s = t * t
    return _F(exponent) + t * (_LOG[0] + s * (_LOG[1] + s * (_LOG[2] + s * _LOG[3])))


@inline_kernel
def _exp2(value: np.float32) -> np.float32:
    """Return the power to within 4e-7 of its size, but no less than 2^-100."""
    value = value if value > _F(-100) else _F(-100)
    whole = np.floor(value + _F(0.5))
    x = value - whole
    series = _EXP[0] + x * (_EXP[1] + x * (_EXP[2] + x * (_EXP[3] + x * (_EXP[4] + x * (_EXP[5] + x * _EXP[6])))))
    return series * np.int32((np.int32(whole) + 127) << 23).view(np.float32)


@leaf_kernel
def fill_keys(
    p: float, left: np.ndarray, right: np.ndarray, within: bool, panel: np.ndarray, bits: np.ndarray
) -> float:
    """Fill in the keys, and return their unit.

    Differences are divided by the largest, so the sum of powers lies between 1 and the number of dimensions. The root
    undoes what the power does to their errors, which leaves a few millionths for any p.
    """
    unit = typical_unit(left, right, panel[-1])
    power, root = _F(min(p, 1e30)), _F(1.0 / p)
    for first in range(0, len(right), panel.shape[1]):
        width = load_panel(right, first, panel)
        largest, totals = panel[-1][:width], panel[-2][:width]
        for row in range(first + width if within else len(left)):
            accumulate(int64(CHEBYSHEV), np.float64(1.0), left[row], panel, largest)
            for j in range(width):
                totals[j] = 0.0
            for k in range(left.shape[1]):
                own, theirs = left[row, k], panel[k]
                for j in range(width):
                    share = _F(abs(theirs[j] - own) / (largest[j] if largest[j] > 0.0 else 1.0))
                    totals[j] += _exp2(power * _log2(share))
            out = bits[row][first:]
            for j in range(width):
                norm = _exp2(root * _log2(_F(totals[j])))
                out[j] = rounded_key(largest[j] / unit * norm * (1.0 - POWER_MARGIN))
    return unit
