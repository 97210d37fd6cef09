"""Items that come with the user's own initial forest."""

from __future__ import annotations

from dataclasses import dataclass

from spark_mst.sources import EdgeSource, ItemSource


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
