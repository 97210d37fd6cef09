"""Edit distance between strings, by code point."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from rapidfuzz import process
from rapidfuzz.distance.Levenshtein import distance

from spark_mst.kernels.tile.keys import COUNT_LIMIT, Keys
from spark_mst.metrics.base import Metric, Tile
from spark_mst.metrics.tile import KeyedTile, count_keys

_STRIP_ROWS = 128


class Levenshtein(Metric):
    name = "levenshtein"
    obeys_triangle_inequality = True

    def prepare(self, items: pa.Array) -> pa.Array:
        if isinstance(items, pa.ChunkedArray):
            items = items.cast(pa.large_string()).combine_chunks()
        return items.cast(pa.large_string()) if isinstance(items, pa.Array) else pa.array(items, pa.large_string())

    def tile(self, left: pa.Array, right: pa.Array | None = None) -> Tile:
        return KeyedTile(self._keys, left, right)

    def paired(self, left: pa.Array, right: pa.Array) -> np.ndarray:
        return process.cpdist(left.to_pylist(), right.to_pylist(), scorer=distance, dtype=np.float64).reshape(-1)

    def _keys(self, left: pa.Array, right: pa.Array, within: bool) -> Keys:
        rows = left.to_pylist()
        columns = rows if within else right.to_pylist()
        dtype = np.float32 if max(map(len, rows + columns)) < COUNT_LIMIT else np.float64
        if not within or len(rows) <= _STRIP_ROWS:
            return count_keys(process.cdist(rows, columns, scorer=distance, dtype=dtype), within)
        # RapidFuzz's vector code for short strings fills both triangles.
        counts = np.zeros((len(rows), len(rows)), dtype)
        for top in range(0, len(rows), _STRIP_ROWS):
            strip = slice(top, top + _STRIP_ROWS)
            counts[strip, top:] = process.cdist(rows[strip], rows[top:], scorer=distance, dtype=dtype)
        return count_keys(counts, within)
