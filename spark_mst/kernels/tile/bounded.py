"""The edges that are light enough to matter, when each vertex comes with a bound."""

import numpy as np

from spark_mst.kernels import lanes
from spark_mst.kernels.calling import inline_kernel, leaf_kernel
from spark_mst.kernels.tile.keys import ABSENT, Keys, lower_weight, weigh
from spark_mst.kernels.tile.search import CHUNK


@inline_kernel
def _cutoff(formula: int, unit: float, bound: float) -> int:
    """Return a key that no pair of weight up to `bound` exceeds."""
    within, beyond = 0, ABSENT
    while beyond - within > CHUNK:  # The last bits would rule out next to nothing.
        middle = (within + beyond) >> 1
        within, beyond = (within, middle) if lower_weight(formula, unit, middle) > bound else (middle, beyond)
    return beyond


@leaf_kernel
def edges_below(keys: Keys, bounds: np.ndarray, cutoffs: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> int:
    """List, in order of their ends, the edges with weight <= max(bounds[u], bounds[v]), and return how many.

    Return -1 if there is no room for all that might be. `cutoffs` is int32 scratch, a chunk longer than `bounds`.
    """
    bits, offset = keys.bits, keys.offset
    rows, columns = bits.shape
    for vertex in range(len(bounds)):
        cutoffs[vertex] = _cutoff(keys.formula, keys.unit, bounds[vertex])
    candidates = 0
    for row in range(rows):
        cutoff = lanes.repeat(cutoffs[row])
        for first in range(0 if offset else row + 1, columns, CHUNK):
            inside = lanes.lanes_below(columns - first)
            at = row * columns + first
            found = lanes.load(bits, at) if inside == -1 else lanes.load_where(bits, at, inside, 0)
            light = inside & lanes.not_above(found, lanes.greater(cutoff, lanes.load(cutoffs, offset + first)))
            while light:
                if candidates == len(weights):
                    return -1
                ends[0, candidates], ends[1, candidates] = row, offset + first + lanes.first_lane(light)
                candidates += 1
                light &= light - 1

    size = 0
    for candidate in range(candidates):
        low, high = ends[0, candidate], ends[1, candidate]
        ends[0, size], ends[1, size], weights[size] = low, high, weigh(keys, low, high)
        size += weights[size] <= max(bounds[low], bounds[high])
    return size
