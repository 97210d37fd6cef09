"""Mutual reachability: the largest of a pair's distance and the core distances of its two items."""

from __future__ import annotations

from typing import cast

import numpy as np

from spark_mst.kernels.tile.cores import fill_raised_table, raise_keys
from spark_mst.kernels.tile.keys import JACCARD, TABLE, Keys
from spark_mst.metrics.base import Metric, Tile
from spark_mst.metrics.tile import KeyedTile, table_keys
from spark_mst.table import Column, Cored


class MutualReach(Metric):
    """Items are `Cored`. Whatever their cores, the triangle inequality carries over."""

    def __init__(self, base: Metric) -> None:
        self.base, self.name, self.obeys_triangle_inequality = base, base.name, base.obeys_triangle_inequality

    def tile(self, left: Cored, right: Cored | None = None) -> Tile:
        return KeyedTile(self._keys, left, right)

    def paired(self, left: Cored, right: Cored) -> np.ndarray:
        return at_least(self.base.paired(left.items, right.items), left.cores, right.cores)

    def paired_rows(self, items: Cored, left: np.ndarray, right: np.ndarray, batch: int) -> np.ndarray:
        return at_least(self.base.paired_rows(items.items, left, right, batch), items.cores[left], items.cores[right])

    def _keys(self, left: Cored, right: Cored, within: bool) -> Keys:
        keys = cast(KeyedTile, self.base.tile(left.items, None if within else right.items)).keys()
        cores = np.concatenate([left.cores] if within else [left.cores, right.cores])
        if keys.formula not in (TABLE, JACCARD) and raise_keys(keys, cores, np.empty(len(cores), np.int32)):
            if len(keys.twins):  # Approximate cores may tell equal items apart.
                unlike = np.flatnonzero(cores != cores[keys.twins])
                keys.twins[unlike] = unlike
            return keys._replace(cores=cores)
        table = np.zeros(keys.bits.shape)
        fill_raised_table(keys, cores, table)
        return table_keys(table, within)


def base_of(metric: Metric) -> Metric:
    return metric.base if isinstance(metric, MutualReach) else metric


def least_weights(items: Column) -> np.ndarray:
    """Return the weight between each item and a copy of it."""
    return items.cores if isinstance(items, Cored) else np.zeros(len(items))


def at_least(weights: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.maximum(weights, np.maximum(one, other))
