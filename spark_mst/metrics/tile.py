"""A tile over a table of all its distances."""

from __future__ import annotations

import numpy as np

from spark_mst.kernels.union_find import spanning_forest
from spark_mst.metrics.base import Edges, Metric, Nearest, Survey, Tile
from spark_mst.model.table import Column, take


def paired_tile(metric: Metric, left: Column, right: Column | None) -> Tile:
    columns = left if right is None else right
    table = np.empty((len(left), len(columns)))
    for row in range(len(left)):
        table[row] = metric.paired(take(left, np.full(len(columns), row)), columns)
    return table_tile(table, right is None)


def table_tile(table: np.ndarray, within: bool) -> Tile:
    """Return the tile of a table of distances. Within one block only the entries above the diagonal count."""
    return _TableTile(table, within)


class _TableTile(Tile):
    def __init__(self, table: np.ndarray, within: bool) -> None:
        rows, columns = np.triu_indices(len(table), 1) if within else np.indices(table.shape).reshape(2, -1)
        weight = table[rows, columns].astype(np.float64)
        order = np.argsort(weight, kind="stable")
        self.count = len(table) if within else sum(table.shape)
        self.edges = Edges(rows[order], columns[order] + (0 if within else len(table)), weight[order])
        self.evaluations = len(weight)

    def forest(self) -> Edges:
        return self._forest(self.edges)

    def survey(self, ranks: np.ndarray) -> Survey:
        weight = self.edges.weight
        smallest = float(weight[weight > 0].min(initial=np.inf))
        return Survey(self.forest(), self._first_better(self.edges, ranks), smallest, float(weight.max(initial=0)))

    def centres(self, delays: np.ndarray) -> Nearest:
        low, high, weight = self.edges
        own = np.arange(self.count)
        source, target = np.concatenate([low, high, own]), np.concatenate([high, low, own])
        weight = np.concatenate([weight, weight, np.zeros(self.count)])
        result = Nearest(np.empty(delays.shape, np.int64), np.empty(delays.shape))
        for level in range(delays.shape[1]):
            value = weight - delays[target, level]
            order = np.lexsort((target, value, source))
            first = order[np.searchsorted(source[order], own)]
            result.vertex[:, level], result.value[:, level] = target[first], value[first]
        return result

    def layered_forest(self, labels: np.ndarray, limits: np.ndarray, ranks: np.ndarray) -> tuple[Edges, Nearest]:
        layer = (labels[self.edges.low] != labels[self.edges.high]).sum(axis=1)
        order = np.argsort(layer, kind="stable")
        edges = Edges(*(column[order] for column in self.edges))
        allowed = edges.weight <= limits[layer[order]]
        return self._forest(Edges(*(column[allowed] for column in edges))), self._first_better(edges, ranks)

    def _forest(self, edges: Edges) -> Edges:
        kept = spanning_forest(self.count, edges.low, edges.high)
        return Edges(*(column[kept] for column in edges))

    def _first_better(self, edges: Edges, ranks: np.ndarray) -> Nearest:
        worse = np.where(ranks[edges.low] > ranks[edges.high], edges.low, edges.high)
        vertices, first = np.unique(worse, return_index=True)
        result = Nearest(np.full(self.count, -1), np.full(self.count, np.inf))
        result.vertex[vertices] = edges.low[first] + edges.high[first] - vertices
        result.value[vertices] = edges.weight[first]
        return result
