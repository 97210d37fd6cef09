"""Checked input, as readers hand it to algorithms."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from spark_mst.metrics.base import Metric
from spark_mst.model.inputs import Input
from spark_mst.table import WORD_BYTES


@dataclass(frozen=True)
class IdFormat:
    """How ids travel between machines: as keys of one width, which sort in the ids' order.

    Integers, and text that is all plain integers, travel as int64. Other text travels as padded UTF-8 (NumPy's `S`).
    """

    key_dtype: np.dtype
    arrow_type: pa.DataType  # What the user gave, and gets back.

    @property
    def words(self) -> int:
        return -(-self.key_dtype.itemsize // WORD_BYTES)

    def decode(self, keys: np.ndarray) -> pa.Array:
        return pa.array(keys, pa.binary() if keys.dtype.kind == "S" else None).cast(self.arrow_type)


ROW_NUMBERS = IdFormat(np.dtype(np.int64), pa.int64())
#: The longest list in a report's account of the reading.
MOST_LISTED = 10_000


@dataclass
class Account:
    """How an input was read: what was used, what was left out, and what is in doubt."""

    kind: str | None = None
    id: str | None = None  # The ids' column or origin. None if they are row numbers or an edge's ends.
    columns: Sequence[str] = ()
    unused_columns: Sequence[str] = ()
    skipped_lines: Sequence[int] = ()  # From 1: titles, comments and totals.
    bad_rows: Sequence[int] = ()  # From 0, among the rows of data. `Source.count` leaves them out.
    bad_row_places: Sequence[str] = ()
    warnings: list[str] = field(default_factory=list)

    # The ways back from a result to the input.
    id_position: int | None = None
    value_positions: Sequence[int] = ()
    row_ids: pa.Array | None = None  # The vertex of each row, for a matrix that was read as a graph.
    nodes: Mapping[str, Any] | None = None  # By id, for NetworkX's nodes that are neither all text nor all integers.
    number_rows: Callable[[Any], Any] | None = None  # On Spark: gives `row`, and as `key` a column that it is given.
    spell: Callable[[Any], pa.Array] | None = None  # Gives the strings of items that `hamming` has packed.

    def as_report(self) -> dict[str, Any]:
        lists = ("columns", "unused_columns", "skipped_lines", "bad_row_places", "warnings")
        listed = {name: list(getattr(self, name)[:MOST_LISTED]) for name in lists}
        return {"kind": self.kind, "id": self.id, "bad_rows": len(self.bad_rows), **listed}

    def __reduce__(self) -> tuple[Any, ...]:
        """It may be large, and executors have no use for it."""
        return Account, ()


@dataclass(frozen=True)
class ItemSource:
    """Items of a metric space.

    `records` yields tables with `row` (int64, each of 0..count-1 once), `item` (as `metric.prepare` returned it)
    and, if `ids` is set, `id` (keys). Without `ids` an item's id is its row.
    """

    name: str
    count: int
    records: Input
    metric: Metric
    item_words: int  # Of the largest item.
    equal_items: bool  # Whether all items take the same number of words.
    ids: IdFormat | None = None
    account: Account = field(default_factory=Account, compare=False, kw_only=True)


@dataclass(frozen=True)
class EdgeSource:
    """An undirected graph.

    `records` yields tables with `row` (int64, each of 0..count-1 once), `src` and `dst` (keys) and `weight` (finite
    float64). A vertex without edges comes as a loop, so that it stays in the count.
    """

    name: str
    count: int
    records: Input
    ids: IdFormat
    account: Account = field(default_factory=Account, compare=False, kw_only=True)


Source = ItemSource | EdgeSource


@dataclass(frozen=True)
class Given:
    """An initial forest's edges, or labels as edges from an item to its label. Weights are not used."""

    table: EdgeSource
    is_labels: bool
    by_row: bool = False  # Items are named by their rows, even if they have ids.

    @property
    def words(self) -> int:
        return self.table.count * (1 + 2 * self.table.ids.words)


@dataclass(frozen=True, kw_only=True)
class StartedSource(ItemSource):
    """Items that come with an initial forest."""

    given: Given
