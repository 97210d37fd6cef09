"""The tile of every metric: answers searched for in a matrix of keys, as `kernels.tile.keys` defines them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from spark_mst.kernels.calling import frozen
from spark_mst.kernels.tile import differences
from spark_mst.kernels.tile.centres import find_centres
from spark_mst.kernels.tile.forest import enter_level, extreme_weights, find_better, grow_forest
from spark_mst.kernels.tile.keys import EXACT, Keys, heaviest_possible, make_keys
from spark_mst.kernels.tile.search import CELL, COMPONENT, SUBCELL, Search, find_floors, new_search
from spark_mst.metrics.base import Edges, Nearest, Survey, Tile
from spark_mst.metrics.key_memory import empty_keys
from spark_mst.table import Column

# Takes the rows' items, the columns' items, and whether they are one block. Only pairs above the diagonal count then.
KeyMaker = Callable[[Column, Column, bool], Keys]


class KeyedTile(Tile):
    """Computes its keys when it is first asked something, and keeps them."""

    def __init__(self, key_maker: KeyMaker, left: Column, right: Column | None) -> None:
        rows = len(left)
        self._count = rows if right is None else rows + len(right)
        self._pairs = rows * (rows - 1) // 2 if right is None else rows * len(right)
        self._make_keys = partial(key_maker, left, left if right is None else right, right is None)
        self._keys: Keys | None = None
        self.evaluations = 0

    def forest(self) -> Edges:
        forest = _GrowingForest(self._count)
        if self._pairs:
            keys = self.keys()
            search = new_search(keys)
            find_floors(keys, search, not _close_twins(keys, search))
            forest.grow(keys, search, np.inf)
            forest.attach_twins(keys)
        return forest.edges()

    def survey(self, ranks: np.ndarray) -> Survey:
        forest, better = _GrowingForest(self._count), _no_choice(self._count)
        smallest, largest = np.inf, 0.0
        if self._pairs:
            keys, search = self._open_search()
            search.ranks[: self._count] = self._per_vertex(ranks, np.int64)
            find_better(keys, search, *better)
            if _close_twins(keys, search):
                find_floors(keys, search, False)
            smallest, largest = extreme_weights(keys, search, heaviest_possible(keys))
            forest.grow(keys, search, np.inf)
            forest.attach_twins(keys)
            if len(keys.cores):  # Twins are not at distance zero then.
                weights = forest.edges().weight
                smallest, largest = weights[weights > 0].min(initial=smallest), weights.max(initial=largest)
        return Survey(forest.edges(), better, smallest, largest)

    def centres(self, delays: np.ndarray) -> Nearest:
        delays = self._per_vertex(delays, np.float64)
        chosen = Nearest(np.empty(delays.shape, np.int64), 0.0 - delays)
        if self._pairs:
            keys, search = self._open_search()
            find_centres(keys, search, frozen(delays.T), np.empty(search.floors.shape[1]), *chosen)
        else:
            chosen.vertex[:] = np.arange(self._count)[:, None]
        return chosen

    def layered_forest(self, labels: np.ndarray, limits: np.ndarray, ranks: np.ndarray) -> tuple[Edges, Nearest]:
        forest, better = _GrowingForest(self._count), _no_choice(self._count)
        if self._pairs:
            labels = self._per_vertex(labels, np.int64)
            keys = self.keys()
            search = new_search(keys)
            search.ranks[: self._count] = self._per_vertex(ranks, np.int64)
            slots = np.empty(2 << self._count.bit_length(), np.int32)
            for layer in range(labels.shape[1] + 1):
                if enter_level(search, labels, layer, slots):
                    find_floors(keys, search, False)
                    find_better(keys, search, *better)
                    forest.grow(keys, search, float(limits[layer]))
        return forest.edges(), better

    def keys(self) -> Keys:
        if self._keys is None:
            self._keys = self._make_keys()
            self.evaluations += self._pairs
        return self._keys

    def _open_search(self) -> tuple[Keys, Search]:
        keys = self.keys()
        search = new_search(keys)
        find_floors(keys, search, True)
        return keys, search

    def _per_vertex(self, values: np.ndarray, dtype: type) -> np.ndarray:
        if len(values) != self._count:  # Kernels do not check their indices.
            raise ValueError(f"The tile has {self._count} vertices, not {len(values)}.")
        return frozen(values, dtype)


class _GrowingForest:
    def __init__(self, count: int) -> None:
        self.ends, self.weights, self.size = np.empty((4, count), np.int64), np.empty((2, count)), 0

    def grow(self, keys: Keys, search: Search, limit: float) -> None:
        self.size = grow_forest(keys, search, limit, self.ends, self.weights, self.size)

    def attach_twins(self, keys: Keys) -> None:
        """Add the vertices that `_close_twins` left out. Each is a leaf, beside what is nearest to its first twin."""
        later = _later_twins(keys)
        if not len(later):
            return
        low, high, weight = self.edges()
        source, target, weight = np.concatenate([low, high]), np.concatenate([high, low]), np.tile(weight, 2)
        if not keys.offset:  # Within one block the first twin is a neighbour itself.
            firsts = np.unique(keys.twins[later])
            source, target = np.concatenate([source, firsts]), np.concatenate([target, firsts])
            weight = np.concatenate([weight, keys.cores[firsts] if len(keys.cores) else np.zeros(len(firsts))])
        order = np.lexsort((target, weight, source))
        nearest = order[np.searchsorted(source[order], keys.twins[later])]
        added = slice(self.size, self.size + len(later))
        self.ends[:2, added] = np.sort([later, target[nearest]], axis=0)
        self.weights[0, added] = weight[nearest]
        self.size = added.stop

    def edges(self) -> Edges:
        size = self.size
        return Edges(self.ends[0, :size].copy(), self.ends[1, :size].copy(), self.weights[0, :size].copy())


def _later_twins(keys: Keys) -> np.ndarray:
    return np.flatnonzero(keys.twins != np.arange(len(keys.twins))) if len(keys.twins) else keys.twins


def _close_twins(keys: Keys, search: Search) -> bool:
    """If some items repeat, open only the edges between first occurrences. Keys cannot tell ties from close calls."""
    later = _later_twins(keys)
    if len(later):
        search.marks[CELL] = 0
        search.marks[CELL, later] = later
        search.marks[[SUBCELL, COMPONENT]] = np.arange(search.marks.shape[1])
    return len(later) > 0


def _no_choice(count: int) -> Nearest:
    nobody = Nearest(np.empty(count, np.int64), np.empty(count))
    nobody.vertex.fill(-1)
    nobody.value.fill(np.inf)
    return nobody


def table_keys(table: np.ndarray, within: bool) -> Keys:
    """Return the keys of a table of finite, non-negative weights."""
    table, bits = frozen(table), empty_keys(*table.shape)
    formula, unit = differences.fill_table_keys(table, within, np.empty(differences.SAMPLES), bits)
    return make_keys(bits, within, formula, unit=unit, left=table)


def count_keys(counts: np.ndarray, within: bool) -> Keys:
    """Return the keys of whole weights: float32 if all are below `COUNT_LIMIT`, or else float64."""
    return make_keys(counts.view(np.int32), within, EXACT) if counts.dtype == np.float32 else table_keys(counts, within)
