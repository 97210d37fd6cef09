"""A vertex's lightest edge, found without reading most of its keys.

A vertex's neighbours are cut into chunks, and one vector sweep notes each chunk's floor: its least key. A search opens
chunks from the lowest floor up, and weighs only the pairs whose keys leave them a chance.
"""

from typing import NamedTuple

import numpy as np

from spark_mst.kernels.calling import inner_kernel, leaf_kernel
from spark_mst.kernels.tile.keys import ABSENT, Keys, lower_weight, neighbours, weigh

CHUNK = 64
NO_EDGE = 2**63 - 1  # Edge (low, high) is known by low << 32 | high, which orders ties.
ANY_RANK = 2**63 - 1


class Search(NamedTuple):
    """An edge is open if its ends share a cell, but neither a subcell nor a component. All arrays are int32."""

    floors: np.ndarray  # [vertex, chunk]: no open edge has a smaller key.
    ceilings: np.ndarray  # For each row of keys, the largest.
    cell: np.ndarray
    subcell: np.ndarray
    component: np.ndarray
    row: np.ndarray  # Scratch, like the next: a whole number of chunks that holds a row of keys.
    column_floors: np.ndarray


def new_search(keys: Keys) -> Search:
    """Return a search in which every edge is open. `find_floors` must follow."""
    rows, columns = keys.bits.shape
    count, chunks = keys.offset + columns, -(-max(rows, columns) // CHUNK)
    work = np.zeros((4, chunks * CHUNK + count), np.int32)
    own = np.arange(count, dtype=np.int32)
    return Search(np.empty((count, chunks), np.int32), work[0], work[1], own, own.copy(), work[2], work[3])


@inner_kernel
def edge_between(one: int, other: int) -> int:
    return min(one, other) << 32 | max(one, other)


@inner_kernel
def least(values: np.ndarray) -> int:
    result = np.int32(ABSENT)
    for index in range(len(values)):
        result = min(result, values[index])
    return result


@inner_kernel
def position(values: np.ndarray, value: int) -> int:
    """Return the first index of `value`. A vector sweep beats a loop whose exit is mispredicted."""
    result = np.int32(len(values))
    for index in range(len(values)):
        result = min(result, np.int32(index) if values[index] == np.int32(value) else np.int32(ABSENT))
    return result


@leaf_kernel
def find_floors(keys: Keys, search: Search, all_open: bool) -> None:
    """Set every floor, and if `all_open` the ceilings too."""
    rows, columns = keys.bits.shape
    floors, row, column_floors = search.floors, search.row, search.column_floors
    chunks = -(-columns // CHUNK)
    for vertex in range(len(floors)):
        for chunk in range(floors.shape[1]):
            floors[vertex, chunk] = ABSENT
    for column in range(chunks * CHUNK):
        row[column] = column_floors[column] = ABSENT
    for vertex in range(rows):
        start = 0 if keys.offset else vertex + 1
        if start:
            row[vertex] = ABSENT
        source, target, below = keys.bits[vertex][start:], row[start:], column_floors[start:]
        if all_open:
            ceiling = np.int32(0)
            for index in range(len(source)):
                key = source[index]
                target[index], below[index], ceiling = key, min(below[index], key), max(ceiling, key)
            search.ceilings[vertex] = ceiling
        else:
            first = keys.offset + start
            cells, subcells, components = search.cell[first:], search.subcell[first:], search.component[first:]
            cell, subcell, component = search.cell[vertex], search.subcell[vertex], search.component[vertex]
            for index in range(len(source)):
                is_open = (cells[index] == cell) & (subcells[index] != subcell) & (components[index] != component)
                key = max(source[index], np.int32(-ABSENT) if is_open else np.int32(ABSENT))
                target[index], below[index] = key, min(below[index], key)
        for chunk in range(start // CHUNK, chunks):
            floor = np.int32(ABSENT)
            for index in range(CHUNK):
                floor = min(floor, row[np.uint64(chunk * CHUNK + index)])
            floors[vertex, chunk] = max(floor, 0)
        if vertex % CHUNK == CHUNK - 1 or vertex == rows - 1:
            chunk = vertex // CHUNK
            for column in range(columns):
                above = floors[keys.offset + column]
                above[chunk] = min(above[chunk], max(column_floors[column], 0))
                column_floors[column] = ABSENT


@inner_kernel
def read_chunk(keys: Keys, vertex: int, first: int, out: np.ndarray) -> None:
    """Fill `out` with the keys between `vertex` and the vertices from `first` on."""
    before = max(0, min(vertex - first, len(out)))
    column = np.uint64(vertex - keys.offset)
    for index in range(before):
        out[index] = keys.bits[np.uint64(first + index), column]
    if before < len(out):
        source, rest = keys.bits[vertex][first + before - keys.offset :], out[before:]
        for index in range(len(rest)):
            rest[index] = source[index]


@inner_kernel
def lightest_edge(
    keys: Keys, search: Search, vertex: int, ranks: np.ndarray, worst_rank: int, above: float, weight: float, edge: int
) -> tuple[float, int, int]:
    """Return the first of (weight, edge) and the open edges of `vertex`, and the number of chunks read.

    Only edges heavier than `above`, to a vertex ranked no worse than `worst_rank`, count.
    """
    start, stop = neighbours(keys, vertex)
    floors = search.floors[vertex]
    unread = search.column_floors[: len(floors)]
    for chunk in range(len(floors)):
        unread[chunk] = floors[chunk]
    cell, subcell, component = search.cell[vertex], search.subcell[vertex], search.component[vertex]
    chunks_read = 0
    while True:
        key = least(unread)
        lower = lower_weight(keys.formula, keys.unit, key)
        if key == ABSENT or lower > weight:
            return weight, edge, chunks_read
        chunk = position(unread, key)
        unread[chunk] = ABSENT
        first = start + chunk * CHUNK
        if lower == weight and edge_between(vertex, first) >= edge:
            if lower < lower_weight(keys.formula, keys.unit, key + 1):
                return weight, edge, chunks_read  # Chunks with this floor come later, and the others are heavier.
            continue

        chunks_read += 1
        found = search.row[: min(CHUNK, stop - first)]
        read_chunk(keys, vertex, first, found)
        cells, subcells, components = search.cell[first:], search.subcell[first:], search.component[first:]
        their_ranks = ranks[first:]
        floor = key = np.int32(ABSENT)
        for index in range(len(found)):
            is_open = (cells[index] == cell) & (subcells[index] != subcell) & (components[index] != component)
            own = max(found[index], np.int32(0) if is_open else np.int32(ABSENT))
            wanted = own if their_ranks[index] <= worst_rank else np.int32(ABSENT)
            found[index], floor, key = wanted, min(floor, own), min(key, wanted)
        floors[chunk] = floor  # Edges only ever close, so later searches can use it.
        if key == ABSENT:
            continue

        # The least key comes first. It nearly always rules out the rest at once.
        hopeless = np.int32(ABSENT)
        favourite = position(found, key)
        for step in range(-1, len(found)):
            index = favourite if step < 0 else step
            if found[index] >= hopeless:
                continue
            lower = lower_weight(keys.formula, keys.unit, found[index])
            candidate = edge_between(vertex, first + index)
            if lower > weight:
                hopeless = found[index]
            elif lower < weight or candidate < edge:
                exact = weigh(keys, vertex, first + index)
                if exact > above and (exact < weight or (exact == weight and candidate < edge)):
                    weight, edge = exact, candidate
            if step < 0:
                found[index] = ABSENT
                if hopeless < ABSENT or lower_weight(keys.formula, keys.unit, least(found)) > weight:
                    break
