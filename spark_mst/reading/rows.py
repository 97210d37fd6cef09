"""A local input's own rows, with all their columns, read again after the run."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spark_mst.errors import InputError
from spark_mst.reading.columns.header import Role
from spark_mst.reading.delivery.content import check
from spark_mst.reading.faults import RowError, quiet
from spark_mst.reading.finding import paths
from spark_mst.reading.finding.local import files_format, local_content, local_document
from spark_mst.reading.options import ReadOptions
from spark_mst.sources import Account, Source


@dataclass(frozen=True)
class StoredRows:
    files: list[str]
    stamps: list[tuple[int, int] | None]

    @staticmethod
    def at(path: str) -> StoredRows | None:
        """Return None for what cannot be read again here: another file system, or a pipe."""
        with suppress(InputError):
            files = [] if paths.is_remote(path) else list(map(os.path.abspath, paths.local_files(path)))
            if files and all(map(os.path.isfile, files)):
                return StoredRows.of(files)
        return None

    @staticmethod
    def of(files: list[str]) -> StoredRows:
        return StoredRows(files, list(map(_stamp, files)))

    def check(self, remedy: str) -> None:
        if list(map(_stamp, self.files)) != self.stamps:
            raise InputError(f"{self.files[0]} has changed since the tree was built. {remedy}")

    def read(self, options: ReadOptions, account: Account) -> Any:
        """Return an Arrow table, an array or a pandas DataFrame, or None for a format that has no table of items."""
        self.check("Use `clusters`.")
        match files_format(self.files):
            case "parquet":
                from spark_mst.reading.formats.parquet import read_parquet

                return read_parquet(self.files)
            case "npy":
                from spark_mst.reading.formats.ndarrays import load_array

                return np.concatenate(list(map(load_array, self.files)))
            case "text" | "xlsx" if account.value_positions:
                return self._text_rows(options, account)
        return None

    def source(self, name: str, options: ReadOptions, account: Account) -> Source:
        """Return the source that the files gave before."""
        checked = check(local_content(self.files, options, quiet), options, quiet)
        return replace(checked.summary.source(name, checked.encoder, checked.splits()), account=account)

    def _text_rows(self, options: ReadOptions, account: Account) -> Any:
        import pandas as pd

        from spark_mst.reading.formats.text.table import read_table

        sheet = read_table(local_document(self.files, options, quiet), options, quiet).sheet

        def values(column: int) -> Any:
            cells = sheet.column(column)
            if sheet.header.roles[column] == Role.NUMBER and column != account.id_position:
                with suppress(ValueError):
                    return cells.cast("int64").to_numpy()
                with suppress(RowError):
                    return sheet.numbers([column])[:, 0]
            return cells.to_pandas()

        columns = range(len(sheet.header.roles))
        return pd.DataFrame({at: values(at) for at in columns}).set_axis(sheet.header.names or columns, axis=1)


def _stamp(file: str) -> tuple[int, int] | None:
    with suppress(OSError):
        status = os.stat(file)
        return status.st_size, status.st_mtime_ns
    return None
