"""The number of positions at which two rows of tokens differ."""

from __future__ import annotations

import numpy as np

from spark_mst.errors import InputError
from spark_mst.kernels.calling import frozen
from spark_mst.kernels.measures import bit_planes
from spark_mst.kernels.tile.keys import COUNT_LIMIT, Keys
from spark_mst.metrics.base import Metric, Tile
from spark_mst.metrics.tile import KeyedTile, count_keys

_PANEL_COLUMNS = 128


class Hamming(Metric):
    """Raw items are codes from 1 to `code_count`, and 0 where a token is missing.

    A prepared row has a group of words for every 64 positions: one that marks those present, then one for each bit of
    the codes. Only the triangle inequality depends on `has_missing`.
    """

    name = "hamming"

    def __init__(self, code_count: int, has_missing: bool = True) -> None:
        self.code_count = int(code_count)
        self.group_words = 1 + max(1, (self.code_count - 1).bit_length())
        self.obeys_triangle_inequality = not has_missing

    def prepare(self, items: np.ndarray) -> np.ndarray:
        codes = np.ascontiguousarray(items)
        if codes.min(initial=0) < 0 or codes.max(initial=0) > self.code_count:
            raise InputError(f"Token codes must lie between 0 and {self.code_count}.")
        count, positions = codes.shape
        groups = -(-positions // 64)
        padded = np.zeros((count, 64 * groups), np.min_scalar_type(self.code_count))
        padded[:, :positions] = codes
        packed = np.empty((count, groups, self.group_words), np.int64)
        packed[:, :, 0] = np.packbits(padded != 0, axis=1).view(np.int64)
        # Dropping the top bit of the largest code leaves it distinct, as presence is marked apart.
        for bit in range(self.group_words - 1):
            packed[:, :, 1 + bit] = np.packbits(padded & (1 << bit) != 0, axis=1).view(np.int64)
        return packed.reshape(count, groups * self.group_words)

    def codes(self, items: np.ndarray, positions: int) -> np.ndarray:
        """Return what `prepare` was given."""
        planes = np.moveaxis(items.reshape(len(items), -1, self.group_words), 2, 0)
        present, *bits = (np.unpackbits(plane.copy().view(np.uint8), axis=1, count=positions) for plane in planes)
        codes = np.zeros(present.shape, np.min_scalar_type(self.code_count))
        for bit, plane in enumerate(bits):
            codes |= plane.astype(codes.dtype) << bit
        codes[(codes == 0) & (present == 1)] = self.code_count
        return codes

    def tile(self, left: np.ndarray, right: np.ndarray | None = None) -> Tile:
        return KeyedTile(self._keys, left, right)

    def paired(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        weights = np.empty(len(left))
        bit_planes.fill_paired(self.group_words, frozen(left, np.int64), frozen(right, np.int64), weights)
        return weights

    def _keys(self, left: np.ndarray, right: np.ndarray, within: bool) -> Keys:
        words = left.shape[1]
        fits = 64 * (words // self.group_words) < COUNT_LIMIT
        counts = np.empty((len(left), len(right)), np.float32 if fits else np.float64)
        panel = np.empty((words + 2, min(len(right), _PANEL_COLUMNS)), np.int64)
        bit_planes.fill_counts(self.group_words, frozen(left, np.int64), frozen(right, np.int64), within, panel, counts)
        return count_keys(counts, within)
