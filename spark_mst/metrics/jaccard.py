"""The share of two sets' members that only one of them has."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from spark_mst.kernels import sets
from spark_mst.kernels.calling import frozen
from spark_mst.metrics.base import Metric, Tile
from spark_mst.metrics.tile import paired_tile

_SETS = pa.large_list(pa.int64())


class Jaccard(Metric):
    """Prepared items are lists of distinct int64 in ascending order."""

    name = "jaccard"
    obeys_triangle_inequality = True

    def prepare(self, items: pa.Array) -> pa.Array:
        if isinstance(items, pa.ChunkedArray):
            items = items.cast(_SETS).combine_chunks()
        offsets, members = _unpack(items.cast(_SETS) if isinstance(items, pa.Array) else pa.array(items, _SETS))
        owners = np.repeat(np.arange(len(items)), np.diff(offsets))
        members = members[np.lexsort((members, owners))]
        is_new = np.ones(len(members), bool)
        is_new[1:] = (members[1:] != members[:-1]) | (owners[1:] != owners[:-1])
        kept_before = np.concatenate([[0], np.cumsum(is_new)])
        return pa.LargeListArray.from_arrays(kept_before[offsets], members[is_new])

    def tile(self, left: pa.Array, right: pa.Array | None = None) -> Tile:
        return paired_tile(self, left, right)

    def paired(self, left: pa.Array, right: pa.Array) -> np.ndarray:
        weights = np.empty(len(left))
        sets.fill_paired(*_unpack(left), *_unpack(right), weights)
        return weights


def _unpack(lists: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return offsets from zero and the members, for an array that may be a slice of a longer one."""
    offsets = lists.offsets.to_numpy() if len(lists) else np.zeros(1, np.int64)
    return frozen(offsets - offsets[0], np.int64), frozen(lists.values.to_numpy()[offsets[0] : offsets[-1]], np.int64)
