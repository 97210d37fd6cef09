"""Each vertex's best centre, when centres have a head start."""

import math

import numpy as np
from numba import int64

from spark_mst.kernels.calling import leaf_kernel
from spark_mst.kernels.tile.keys import ABSENT, Keys, neighbours, quick_lower_weight, weigh
from spark_mst.kernels.tile.search import CHUNK, Search


@leaf_kernel
def find_centres(
    keys: Keys, search: Search, delays: np.ndarray, longest: np.ndarray, centres: np.ndarray, values: np.ndarray
) -> None:
    """For each vertex u and level k find the v, u included, with the least w(u, v) - delays[k, v].

    Every edge must be open. `longest` is scratch for the longest delay in each chunk.
    """
    formula, unit = keys.formula, keys.unit
    for level in range(len(delays)):
        delay = delays[level]
        leader = chunks = 0
        for vertex in range(len(delay)):
            start, stop = neighbours(keys, vertex)
            if vertex == 0 or vertex == keys.offset:
                leader, chunks = start, -(-(stop - start) // CHUNK)
                for chunk in range(chunks):
                    longest[chunk] = -math.inf
                for other in range(start, stop):
                    chunk = (other - start) // CHUNK
                    longest[chunk] = max(longest[chunk], delay[other])
                    if delay[other] > delay[leader]:
                        leader = other

            centre, value = vertex, 0.0 - delay[vertex]
            floors = search.floors[vertex]
            # The leader's chunk goes first: where delays dwarf distances, it rules out all the others.
            first_chunk = (leader - start) // CHUNK
            for step in range(-1, chunks):
                chunk = first_chunk if step < 0 else step
                if step == first_chunk or floors[chunk] >= ABSENT or -longest[chunk] > value:
                    continue
                nearest = quick_lower_weight(formula, unit, floors[chunk] // CHUNK * CHUNK)
                first = start + chunk * CHUNK
                if nearest - longest[chunk] > value or (nearest - longest[chunk] == value and first > centre):
                    continue
                for other in range(first, min(first + CHUNK, stop)):
                    if nearest - delay[other] > value or other == vertex:
                        continue
                    key = int64(keys.bits[min(vertex, other), max(vertex, other) - keys.offset])
                    if quick_lower_weight(formula, unit, key) - delay[other] <= value:
                        offer = weigh(keys, vertex, other) - delay[other]
                        if offer < value or (offer == value and other < centre):
                            centre, value = other, offer
            centres[vertex, level], values[vertex, level] = centre, value
