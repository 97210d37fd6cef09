"""Keys: a float32 for each pair of a tile that bounds its weight, tightly, from both sides.

Keys are handled as their int32 bits. These order as the floats do from zero up, and their minima vectorise, which those
of floats do not. A negative key counts as zero.

For EUCLIDEAN, COSINE and HAVERSINE a key is at most (chord / unit)². For MINKOWSKI it is at most weight / unit. For
the others it is weight / unit rounded down by at most two steps, and not at all where float32 holds the value: ties
between whole numbers are then decided without looking at the pairs.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int32, int64

from spark_mst.kernels.calling import frozen, inline_kernel, inner_kernel
from spark_mst.kernels.measures.distances import COSINE, EARTH_RADIUS_KM, EUCLIDEAN, HAVERSINE, MINKOWSKI, distance
from spark_mst.kernels.measures.sets import jaccard

# Formulas beside those of `distances`.
EXACT = -1  # Every key is weight / unit, as whole numbers below COUNT_LIMIT can be.
TABLE = -2  # `left` is the table of weights.
JACCARD = -3  # `left` and `right` hold each set's size, which is below SET_LIMIT.
COUNT_LIMIT = 2**24
SET_LIMIT = 2**19

ABSENT = 0x7F800000  # Infinity, which no pair has.
# A key at or beyond these says nothing about how heavy, or how light, its pair is.
LARGEST_KEY = 2.0**100
SMALLEST_KEY = 2.0**-100
# How far below the truth a key that is not exact lies, as a share: more than its rounding errors, and under twice this.
CHORD_MARGIN = 2.0**-21
POWER_MARGIN = 2.0**-16
# On the sphere, a distance sums squares, which lose their digits below this.
_UNDERFLOW = 1e-290


class Keys(NamedTuple):
    bits: np.ndarray  # int32; edge (low, high) is at [low, high - offset].
    offset: int  # The number of left vertices, or zero within one block.
    formula: int
    p: float
    unit: float  # A power of two.
    left: np.ndarray  # Read-only float64, 2-D.
    right: np.ndarray
    slack: np.ndarray  # Empty, or for each vertex what it may have taken off its keys beyond the margin.
    twins: np.ndarray  # Empty, or for each vertex the first in its block with the same item.
    known_pairs: np.ndarray  # With twins, a cache of weights: int64, a power of two long.
    known_weights: np.ndarray
    cores: np.ndarray  # Empty, or for each vertex the least weight of its edges.


_NO_POINTS, _NO_WEIGHTS, _NO_VERTICES = frozen(np.empty((0, 0))), np.empty(0), np.empty(0, np.int64)


def make_keys(
    bits: np.ndarray,
    within: bool,
    formula: int,
    p: float = 2.0,
    unit: float = 1.0,
    left: np.ndarray = _NO_POINTS,
    right: np.ndarray = _NO_POINTS,
    slack: np.ndarray | None = None,
    twins: np.ndarray | None = None,
) -> Keys:
    """Return keys whose fields have the same types for every metric, so that the kernels are compiled once."""
    memory = _NO_VERTICES, _NO_VERTICES, _NO_WEIGHTS
    if twins is not None:
        slots = 4 << len(twins).bit_length()
        memory = twins.astype(np.int64), np.full(slots, -1, np.int64), np.empty(slots)
    offset = 0 if within else len(bits)
    return Keys(
        bits, offset, formula, p, unit, left, right, _NO_WEIGHTS if slack is None else slack, *memory, _NO_WEIGHTS
    )


def heaviest_possible(keys: Keys) -> float:
    """Return a weight that no pair exceeds. Many may tie on it, and keys cannot show that none of them is heavier."""
    if keys.formula == TABLE:
        return float(keys.left.max())
    if keys.formula == COSINE:
        return keys.cores.max(initial=1.0 if keys.left.min() >= 0 and keys.right.min() >= 0 else 2.0)
    return 1.0 if keys.formula == JACCARD else math.inf


@inline_kernel
def key_value(key: int) -> float:
    return float(np.int32(max(key, 0)).view(np.float32))


@inline_kernel
def rounded_key(value: float) -> int:
    """Return the key of an exact weight / unit."""
    near = np.float32(min(value, LARGEST_KEY))
    return int32(np.float32(near).view(np.int32) - (near > value))


@inline_kernel
def lower_weight(formula: int, unit: float, key: int) -> float:
    """Return a lower bound on the weight of any pair with this key or a larger one."""
    if formula == HAVERSINE and key_value(key) * unit * unit >= _UNDERFLOW:
        return 2.0 * EARTH_RADIUS_KM * math.asin(min(0.5 * unit * math.sqrt(key_value(key)), 1.0))
    return quick_lower_weight(formula, unit, key)


@inline_kernel
def quick_lower_weight(formula: int, unit: float, key: int) -> float:
    """Return `lower_weight`, but for HAVERSINE a looser bound from the arcsine's series, whose terms are positive."""
    value = key_value(key)
    if formula == EUCLIDEAN:
        return unit * math.sqrt(value)
    if formula != HAVERSINE and formula != COSINE:
        return unit * value
    squared = value * unit * unit
    if squared < _UNDERFLOW:
        return 0.0
    if formula == COSINE:
        return 0.5 * squared
    return EARTH_RADIUS_KM * math.sqrt(squared) * (1.0 + squared * (1 / 24 + squared * (3 / 640)))


@inline_kernel
def upper_weight(formula: int, unit: float, key: int, slack: float) -> float:
    """Return an upper bound on the weight of any pair with this key or a smaller one."""
    value = key_value(key)
    if formula == EXACT:
        return unit * value
    if value >= 0.5 * LARGEST_KEY:
        return math.inf
    if formula == MINKOWSKI:
        return unit * (value * (1.0 + 2.0 * POWER_MARGIN) + SMALLEST_KEY)
    if formula == JACCARD:
        return key_value(key + 2)
    if formula != EUCLIDEAN and formula != HAVERSINE and formula != COSINE:
        return unit * (key_value(key + 1) + SMALLEST_KEY)
    chord = unit * math.sqrt(value * (1.0 + 2.0 * CHORD_MARGIN) + slack + 2.0 * SMALLEST_KEY)
    if formula == EUCLIDEAN:
        return chord
    chord = max(chord, 1e-140)
    if formula == COSINE:
        return 0.5 * chord * chord
    return 2.0 * EARTH_RADIUS_KM * math.asin(min(0.5 * chord, 1.0))


@inner_kernel
def key_below(formula: int, unit: float, weight: float) -> int:
    """Return the largest key that a lighter pair can have, or -1 if none is lighter."""
    key, beyond = -1, ABSENT
    while beyond - key > 1:
        middle = (key + beyond) >> 1
        if max(lower_weight(formula, unit, middle), quick_lower_weight(formula, unit, middle)) < weight:
            key = middle
        else:
            beyond = middle
    return key


@inner_kernel
def weigh(keys: Keys, one: int, other: int) -> float:
    """Return the exact weight of an edge."""
    row, column = min(one, other), max(one, other) - keys.offset
    if keys.formula == EXACT:
        return keys.unit * key_value(int64(keys.bits[row, column]))
    if keys.formula == TABLE:
        return keys.left[row, column] + 0.0  # Turns -0 into 0.
    if keys.formula == JACCARD:
        sizes, near = keys.left[row, 0] + keys.right[column, 0], key_value(int64(keys.bits[row, column]))
        return jaccard(int(sizes * (1.0 - near) / (2.0 - near) + 0.5), int(sizes))
    pair = slot = 0
    if len(keys.twins):
        pair = min(keys.twins[one], keys.twins[other]) * len(keys.twins) + max(keys.twins[one], keys.twins[other])
        slot = (pair * 0x2545F4914F6CDD1D >> 32) & (len(keys.known_pairs) - 1)
        if keys.known_pairs[slot] == pair:
            return keys.known_weights[slot]
    weight = distance(keys.formula, keys.p, keys.left[row], keys.right[column])
    if len(keys.cores):
        weight = max(weight, keys.cores[one], keys.cores[other])
    if len(keys.slack):
        # In a cluster too tight for the product to resolve, later searches would weigh all the same pairs again.
        squared = (weight / keys.unit) ** 2 if keys.formula == EUCLIDEAN else 2.0 * weight / keys.unit / keys.unit
        if weight > 1e-290:
            key = rounded_key(squared * (1.0 - CHORD_MARGIN))
            keys.bits[row, column] = max(keys.bits[row, column], key)
    if len(keys.twins):
        keys.known_pairs[slot], keys.known_weights[slot] = pair, weight
    return weight


@inline_kernel
def neighbours(keys: Keys, vertex: int) -> tuple[int, int]:
    """Return the range of vertices that `vertex` has edges to. Within one block it includes `vertex`."""
    if keys.offset and vertex >= keys.offset:
        return 0, keys.offset
    return keys.offset, keys.offset + keys.bits.shape[1]
