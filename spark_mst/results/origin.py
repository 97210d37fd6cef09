"""The input that gave a result, and the ways back to its rows and its nodes."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from spark_mst.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

    from spark_mst.reading.options import ReadOptions
    from spark_mst.reading.rows import StoredRows
    from spark_mst.sources import Account, Source

_NO_ROWS = (
    "with_clusters needs the input's rows, which only a table, an array or a list has, in memory or in a local file. "
    "Pass a DataFrame, or use `clusters`."
)


@dataclass(frozen=True)
class Origin:
    data: Any  # None unless it has rows that can be read again.
    reading: ReadOptions
    account: Account
    name: str
    count: int
    files: StoredRows | None = None
    kept: Source | None = None  # Only where Spark holds it anyway, or for strings that are in no file.

    @staticmethod
    def of(data: Any, reading: ReadOptions, source: Source, uses_spark: bool) -> Origin:
        files = None
        if hasattr(type(data), "iloc"):
            data = data.copy(deep=False)
        elif isinstance(data, str | os.PathLike):
            from spark_mst.reading.rows import StoredRows

            data, files = None, StoredRows.at(os.fspath(data))
        elif isinstance(data, Iterator) or any(hasattr(type(data), name) for name in ("is_multigraph", "tocoo")):
            data = None
        is_kept = uses_spark or (files is None and source.account.kind == "strings")
        return Origin(data, reading, source.account, source.name, source.count, files, source if is_kept else None)

    def source(self) -> Source | None:
        """Return the items again, if there is a way. A tree holds no copy of them, as they may be far larger."""
        from spark_mst.reading.faults import quiet
        from spark_mst.reading.opening import open_data

        if self.files is not None:
            self.files.check("Build the tree again.")
        if self.kept is not None or (self.data is None and self.files is None):
            return self.kept
        if self.files is not None:
            return self.files.source(self.name, self.reading, self.account)
        with open_data(self.data, self.reading, None, quiet) as source:
            if source.count != self.count:
                raise InputError("The data have changed since the tree was built. Build the tree again.")
            return source

    @property
    def is_graphframe(self) -> bool:
        return type(self.data).__module__.startswith("graphframes")

    @property
    def is_on_spark(self) -> bool:
        return self.is_graphframe or hasattr(type(self.data), "sparkSession")

    def check_rows(self, is_graph: bool) -> None:
        """Refuse an input whose rows are not the tree's vertices."""
        if is_graph and not self.is_graphframe and self.account.row_ids is None:
            raise InputError(
                "A graph's rows are edges, and clusters belong to vertices. Use `clusters`, and join on id."
            )
        if self.data is None and self.files is None:
            raise InputError(_NO_ROWS)

    def rows_with(self, clusters: pa.Table, columns: Sequence[str]) -> Any:
        """Return the rows of input in this process as a pandas DataFrame, with these columns of `clusters`."""
        import numpy as np
        import pandas as pd
        import pyarrow.compute as pc

        rows, account = self._as_pandas(), self.account
        if account.row_ids is None:
            order = np.argsort(clusters["row"].to_numpy())
        else:
            order = pc.index_in(account.row_ids, clusters["id"].cast(account.row_ids.type)).to_numpy()
        is_condensed = account.kind == "matrix" and rows.shape[1] < len(order)
        if is_condensed or len(rows) != len(order) + len(account.bad_rows):
            raise InputError(
                f"The input's {len(rows):,} rows are not its {len(order):,} items: it is a condensed matrix, "
                "or has changed. Use `clusters`."
            )
        good = np.delete(np.arange(len(rows)), np.array(account.bad_rows, np.int64))
        rows = rows.rename(columns={name: f"input_{name}" for name in columns})
        for name in columns:
            labels = clusters[name].to_numpy()[order]
            if len(account.bad_rows):
                labels = pd.Series(pd.array(labels), good).reindex(range(len(rows))).array
            rows[name] = labels
        return rows

    def _as_pandas(self) -> Any:
        import numpy as np
        import pandas as pd
        import pyarrow as pa

        from spark_mst.reading.formats.memory import as_arrow
        from spark_mst.writing.strings import Strings

        if (data := self.files.read(self.reading, self.account) if self.files else self.data) is None:
            if self.account.kind != "strings" or self.account.id is not None or (source := self.source()) is None:
                raise InputError(_NO_ROWS)
            rows = pa.array(np.arange(self.count + len(self.account.bad_rows)))
            data = pa.table({"item": Strings(source).of(rows)[0]})
        if hasattr(type(data), "__arrow_c_stream__") and not hasattr(type(data), "iloc"):
            data = as_arrow(data)
        data = data.to_pandas() if hasattr(type(data), "to_pandas") else data
        if hasattr(type(data), "iloc"):
            return data if data.ndim == 2 else data.to_frame("item" if data.name is None else data.name)
        if isinstance(data, np.ndarray) and (data.ndim == 2 or data.dtype.names):
            return pd.DataFrame(data)
        items = list(data)
        is_table = self.account.kind in ("points", "matrix") and isinstance(items[0], list | tuple | Mapping)
        return pd.DataFrame(items) if is_table else pd.DataFrame({"item": pd.Series(items, dtype=object)})


def with_nodes(frame: Any, nodes: Mapping[str, Any] | None) -> Any:
    """Return a pandas DataFrame with NetworkX's own nodes in place of the text that stood for them."""
    if nodes is None or not hasattr(type(frame), "iloc"):
        return frame
    import numpy as np

    names = [name for name in ("id", "src", "dst") if name in frame]
    return frame.assign(**{name: np.fromiter(map(nodes.get, frame[name]), object, len(frame)) for name in names})
