"""The entry points of reading."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from spark_mst.errors import InputError
from spark_mst.io import paths
from spark_mst.io.content import Content, check, tables_of
from spark_mst.io.delivery import deliver
from spark_mst.io.faults import Note, named
from spark_mst.io.options import ReadOptions
from spark_mst.model.inputs import Splits
from spark_mst.model.table import Table
from spark_mst.sources import Source

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@contextmanager
def open_path(
    path: str, options: ReadOptions, spark: Callable[[], SparkSession] | None, note: Note
) -> Iterator[Source]:
    """Yield the source in a file, folder, glob or URI. `spark` is called only after a local file has been checked."""
    path = os.fspath(path)
    with ExitStack() as cleanup:
        with named(path):
            checked = check(local_content(paths.local_files(path), options, note), options, note)
        session = spark() if spark else None
        with named(path):
            source = deliver(path, checked, session, cleanup)
        yield source


def local_content(files: list[str], options: ReadOptions, note: Note) -> Content:
    if not files:
        raise InputError("there is no such file. Check the path.")
    kind = paths.format_of(files[0])
    if kind == "parquet":
        from spark_mst.io.parquet import parquet_input

        return parquet_input(files, options, note).content
    if kind == "npy":
        from spark_mst.io.ndarrays import npy_content

        return npy_content(files[0], options, note)
    from spark_mst.io.text.document import read_document
    from spark_mst.io.text.formats import text_content

    return text_content(read_document(files[0], options.encoding, note), options, note)


@contextmanager
def open_data(data: Any, options: ReadOptions, spark: SparkSession | None, note: Note) -> Iterator[Source]:
    """Yield the source in an array, a table, a list or a Spark DataFrame."""
    from spark_mst.io.memory import memory_content

    with ExitStack() as cleanup:
        with named("the data"):
            source = deliver("the data", check(memory_content(data, options, note), options, note), spark, cleanup)
        yield source


def collect(source: Source) -> Table:
    """Return all records in row order, in this process."""
    assert isinstance(source.records, Splits)
    return Table.concat(list(tables_of(source.records)))


def read_tree(path: str) -> pa.Table:
    """Return a saved tree's `src`, `dst` and `weight`. From text, ids are text."""
    from spark_mst.io.text.delimited import tree_of
    from spark_mst.io.text.document import read_document

    with named(path):
        if paths.format_of(path) == "parquet":
            from spark_mst.io.parquet import read_parquet

            return read_parquet([path])
        return pa.table(tree_of(read_document(path, None, print), lambda _: None).columns)
