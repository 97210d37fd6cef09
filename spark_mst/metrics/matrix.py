"""Distances that are given, not computed."""

from __future__ import annotations

import hashlib
import os

import numpy as np

from spark_mst.kernels.tile.keys import Keys
from spark_mst.metrics.base import Metric, Tile
from spark_mst.metrics.tile import KeyedTile, table_keys


class GivenMatrix(Metric):
    """Items are row numbers of a square matrix of finite, non-negative numbers: an array, or a `.npy` file.

    Only the upper triangle counts, so a matrix that is symmetric up to rounding gives one answer.
    """

    name = "matrix"

    def __init__(self, matrix: str | os.PathLike[str] | np.ndarray) -> None:
        self.matrix = matrix if isinstance(matrix, np.ndarray) else os.fspath(matrix)
        self._mapped: np.ndarray | None = None

    def __reduce__(self) -> tuple[type, tuple[str | np.ndarray]]:
        return GivenMatrix, (self.matrix,)

    def fingerprint(self) -> str:
        digest = hashlib.blake2b(digest_size=8)
        for row in self._entries():
            digest.update(np.ascontiguousarray(row, np.float64).data)
        return f"the matrix {digest.hexdigest()}"

    def prepare(self, items: np.ndarray) -> np.ndarray:
        return np.asarray(items, np.int64)

    def tile(self, left: np.ndarray, right: np.ndarray | None = None) -> Tile:
        return KeyedTile(self._keys, left, right)

    def paired(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.asarray(self._entries()[np.minimum(left, right), np.maximum(left, right)], np.float64)

    def _keys(self, left: np.ndarray, right: np.ndarray, within: bool) -> Keys:
        table = self._block(left, right)
        is_upper = (left[1:] >= left[:-1]).all() if within else left.max() <= right.min()
        if not is_upper:
            mirrored = table if within else self._block(right, left)
            table = np.where(left[:, None] <= right, table, mirrored.T)
        return table_keys(table, within)

    def _block(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        entries = self._entries()
        if (np.diff(columns) == 1).all():
            return entries[rows, columns[0] : columns[-1] + 1]
        return entries[rows[:, None], columns]

    def _entries(self) -> np.ndarray:
        if isinstance(self.matrix, np.ndarray):
            return self.matrix
        if self._mapped is None:
            self._mapped = np.asarray(np.load(self.matrix, mmap_mode="r", allow_pickle=False))
        return self._mapped
