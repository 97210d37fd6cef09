"""The number of positions at which two rows of tokens differ."""

from __future__ import annotations

import numpy as np

from spark_mst.errors import InputError
from spark_mst.metrics.base import Metric, Tile
from spark_mst.metrics.tile import paired_tile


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

    def tile(self, left: np.ndarray, right: np.ndarray | None = None) -> Tile:
        return paired_tile(self, left, right)

    def paired(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        shape = (len(left), left.shape[1] // self.group_words, self.group_words)
        left, right = left.reshape(shape), right.reshape(shape)
        differing = np.bitwise_or.reduce(left[:, :, 1:] ^ right[:, :, 1:], axis=2) & left[:, :, 0] & right[:, :, 0]
        return np.unpackbits(np.ascontiguousarray(differing).view(np.uint8), axis=1).sum(axis=1, dtype=np.float64)
