"""Each vertex's nearest neighbours so far, as pairs stream past.

A row is a heap with its farthest entry first, until it is sorted. A pair enters only if it is nearer than that entry.
So which of several equally far ones is listed is left to chance, but the weights are not.
"""

from typing import NamedTuple

import numpy as np
from numba import int32, int64, uint32

from spark_mst.kernels.calling import inline_kernel, leaf_kernel
from spark_mst.kernels.simd import lanes
from spark_mst.kernels.tile.keys import ABSENT, Keys, key_below, lower_weight, upper_weight, weigh
from spark_mst.kernels.tile.search import CHUNK

NOBODY = -1


class Lists(NamedTuple):
    """Arrays [vertex, rank]. An entry that names nobody only limits what may enter."""

    weight: np.ndarray
    other: np.ndarray  # int64


def offer_tile(keys: Keys, lists: Lists, first_row: int, first_column: int) -> None:
    """Offer each pair to both its ends. Within one block the two firsts are the same."""
    shape = keys.offset + keys.bits.shape[1], lists.weight.shape[1]
    shortlists = Lists(np.empty(shape, np.int32), np.full(shape, NOBODY, np.int32))
    vertices = np.append(first_row + np.arange(keys.offset), first_column + np.arange(keys.bits.shape[1]))
    _offer_tile(keys, lists, vertices, shortlists, np.empty(shape[0] + CHUNK, np.int32))


@leaf_kernel
def _offer_tile(keys: Keys, lists: Lists, vertices: np.ndarray, shortlists: Lists, limits: np.ndarray) -> None:
    """A first sweep finds each vertex's least keys. Those bound its list, so the second weighs little else."""
    formula, unit, (rows, columns) = keys.formula, keys.unit, keys.bits.shape
    for vertex in range(len(vertices)):
        limits[vertex] = key_below(formula, unit, lists.weight[vertices[vertex], 0])
        for rank in range(shortlists.weight.shape[1]):
            shortlists.weight[vertex, rank] = limits[vertex] + 1
    for is_weighing in (False, True):
        for row in range(rows):
            for first in range(0 if keys.offset else row + 1, columns, CHUNK):
                passed = _within_limits(keys, limits, row, first)
                while passed:
                    column = first + lanes.first_lane(passed)
                    passed &= passed - 1
                    key, other = max(keys.bits[row, column], int32(0)), keys.offset + column
                    if is_weighing:
                        one, two = vertices[row], vertices[other]
                        if lower_weight(formula, unit, int64(key)) < max(lists.weight[one, 0], lists.weight[two, 0]):
                            _offer_pair(lists, one, two, weigh(keys, row, other))
                    else:
                        _offer_pair(shortlists, row, other, key)
                        limits[row], limits[other] = shortlists.weight[row, 0] - 1, shortlists.weight[other, 0] - 1
        for vertex in range(0 if is_weighing else len(vertices)):
            if shortlists.other[vertex, 0] != NOBODY:
                bound = np.nextafter(_heaviest(keys, shortlists, vertex), np.inf)
                limits[vertex] = key_below(formula, unit, min(bound, lists.weight[vertices[vertex], 0]))


@inline_kernel
def _within_limits(keys: Keys, limits: np.ndarray, row: int, first: int) -> int:
    columns = keys.bits.shape[1]
    inside, at = lanes.lanes_below(columns - first), row * columns + first
    found = lanes.load(keys.bits, at) if inside == -1 else lanes.load_where(keys.bits, at, inside, ABSENT)
    either = lanes.greater(lanes.load(limits, keys.offset + first), lanes.repeat(limits[row]))
    return inside & lanes.not_above(lanes.greater(found, lanes.repeat(0)), either)


@inline_kernel
def _heaviest(keys: Keys, shortlists: Lists, vertex: int) -> float:
    """Return a weight that no pair of a full shortlist exceeds."""
    slack = 0.0
    for rank in range(shortlists.other.shape[1] if len(keys.slack) else 0):
        slack = max(slack, keys.slack[vertex] + keys.slack[shortlists.other[vertex, rank]])
    return upper_weight(keys.formula, keys.unit, int64(shortlists.weight[vertex, 0]), slack)


@leaf_kernel
def offer_edges(lists: Lists, one: np.ndarray, other: np.ndarray, weight: np.ndarray) -> None:
    for edge in range(len(weight)):
        _offer_pair(lists, one[edge], other[edge], weight[edge])


@inline_kernel
def _offer_pair(lists: Lists, one: int, other: int, weight: float) -> None:
    if weight < lists.weight[one, 0]:
        _sink(lists.weight[one], lists.other[one], weight, other)
    if weight < lists.weight[other, 0]:
        _sink(lists.weight[other], lists.other[other], weight, one)


@inline_kernel
def _sink(weights: np.ndarray, others: np.ndarray, weight: float, other: int) -> None:
    """Put an entry in the place of a heap's first."""
    place, last = 0, len(weights) - 1
    while 2 * place < last:
        left = 2 * place + 1
        child = uint32(left + (weights[uint32(min(left + 1, last))] > weights[uint32(left)]))
        if weights[child] <= weight:
            break
        weights[uint32(place)], others[uint32(place)] = weights[child], others[child]
        place = int64(child)
    weights[uint32(place)], others[uint32(place)] = weight, other


@leaf_kernel
def sort_heaps(lists: Lists) -> None:
    """Put the nearest first. Entries that name nobody become infinite, and come last."""
    for vertex in range(len(lists.weight)):
        weights, others = lists.weight[vertex], lists.other[vertex]
        for size in range(len(weights) - 1, 0, -1):
            weight, other = weights[size], others[size]
            weights[size], others[size] = weights[0], others[0]
            _sink(weights[:size], others[:size], weight, other)
        named = 0
        for rank in range(len(weights)):
            weight, other = weights[rank], others[rank]
            weights[rank], others[rank] = np.inf, NOBODY
            if other != NOBODY:
                weights[named], others[named] = weight, other
                named += 1


@leaf_kernel
def merge_sorted(merged: Lists, rows: np.ndarray, more: Lists, spare: Lists) -> None:
    """Merge each sorted list of `more` into that of its row. Nobody is listed twice. `spare` is one list of scratch."""
    length = merged.weight.shape[1]
    for record in range(len(rows)):
        row, old, new = rows[record], 0, 0
        for rank in range(length):
            while new < length and _is_listed(merged, row, old, more.weight[record, new], more.other[record, new]):
                new += 1
            if new < length and more.weight[record, new] < merged.weight[row, old]:
                spare.weight[0, rank], spare.other[0, rank] = more.weight[record, new], more.other[record, new]
                new += 1
            else:
                spare.weight[0, rank], spare.other[0, rank] = merged.weight[row, old], merged.other[row, old]
                old += 1
        for rank in range(length):
            merged.weight[row, rank], merged.other[row, rank] = spare.weight[0, rank], spare.other[0, rank]


@inline_kernel
def _is_listed(lists: Lists, row: int, rank: int, weight: float, other: int) -> bool:
    """Look among the entries of this weight just before `rank`. A pair always has the same weight."""
    while rank and other != NOBODY and lists.weight[row, rank - 1] == weight:
        rank -= 1
        if lists.other[row, rank] == other:
            return True
    return False
