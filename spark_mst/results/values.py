"""A value for each vertex, to colour or name it by: from a column of the input, or from the caller."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from spark_mst.errors import InputError
from spark_mst.graph.gathered import Gathered
from spark_mst.reading.columns.header import Header, Role
from spark_mst.reading.faults import named, show
from spark_mst.reading.finding import paths
from spark_mst.reading.options import ColumnName, ReadOptions
from spark_mst.reading.rows import StoredRows
from spark_mst.results.origin import Origin
from spark_mst.solution import Solution
from spark_mst.sources import Account
from spark_mst.spark.fetching import gather
from spark_mst.spark.joins import set_for_joins

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_VERTEX = "spark_mst_vertex"
_GAPS = r"(?i)|n/?a|#n/a|nan|null|none|[-?.]"


def _has_columns(origin: Origin) -> bool:
    account = origin.account
    if account.kind == "edges" and account.row_ids is None:
        return origin.is_graphframe
    return origin.data is not None or bool(account.value_positions) or origin.name.endswith(".npy")


def from_input(
    origin: Origin | None,
    solution: Solution,
    tree: Gathered,
    column: ColumnName,
    flag: str,
    spark: Callable[[], SparkSession] | None,
) -> pd.Series:
    if origin is None or not _has_columns(origin):
        raise InputError(f"{flag} names {show(column)}, but there is no table of the items. Give the values by id.")
    if origin.is_on_spark:
        from spark_mst.results.spark_rows import spark_rows_with

        rows = spark_rows_with(origin, solution.vertices.select("id", "index"), [_VERTEX])
        at = _position(rows.columns[:-1], column, flag)
        pairs = rows.toDF(*(f"c{at}" for at in range(len(rows.columns) - 1)), "index").select("index", f"c{at}")
        with set_for_joins(pairs.sparkSession, tree.graph.count):
            found = gather(pairs.where("index IS NOT NULL"), ("index",), tree.graph.count).to_pandas()
        return _in_order(found.iloc[:, 1], found["index"], tree).rename(rows.columns[at])
    with ExitStack() as cleanup:
        if origin.data is None:
            origin = replace(origin, files=origin.files or _stored(origin.name, spark, cleanup))
            assert origin.files is not None
            origin.files.check("Build the tree again.")
        rows = origin.rows_with(tree.labelled(**{_VERTEX: np.arange(tree.graph.count)}), [_VERTEX])
    values = _in_order(rows.iloc[:, _position(rows.columns[:-1], column, flag)], rows[_VERTEX], tree)
    return values if origin.files is None else _typed(values)


def from_file(path: str, column: ColumnName, spark: Callable[[], SparkSession] | None) -> pd.Series:
    """Return a column of a table with a header, by id. The ids are in the column `id`, or else in the first."""
    with ExitStack() as cleanup, named(path):
        table = _stored(path, spark, cleanup).read(
            ReadOptions(header=True), Account(value_positions=[0], id_position=0)
        )
        if table is None or isinstance(table, np.ndarray):
            raise InputError("--metadata is a table with a header. Give it as CSV, TSV, .xlsx or Parquet.")
        table = table.to_pandas() if isinstance(table, pa.Table) else table
        ids = table.iloc[:, _header(table.columns).find("id") or 0]
        return _unique(_typed(table.iloc[:, _position(table.columns, column, "--color")]).set_axis(ids), "--metadata")


def from_caller(values: Any, origin: Origin | None, tree: Gathered, ids: pd.Series, flag: str) -> pd.Series:
    """`values` follow the input's rows, or are by id: a mapping, a series, or a table such as `clusters` gives."""
    if hasattr(type(values), "sparkSession") or isinstance(values, pd.DataFrame):
        if "id" not in values.columns or len(values.columns) < 2:
            raise InputError(f"A table for {flag} needs the column id, and another. Or give a single column.")
        name = "cluster" if "cluster" in values.columns else next(name for name in values.columns if name != "id")
        if not isinstance(values, pd.DataFrame):
            values = gather(values.select("id", f"`{name}`"), ("id",), len(ids)).to_pandas()
        return by_id(values[name].set_axis(values["id"]), ids, flag)
    if isinstance(values, Mapping):
        return by_id(pd.Series(list(values.values()), list(map(str, values))), ids, flag)
    if not pd.api.types.is_list_like(values, allow_sets=False) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"{flag} takes a column's name, or one value for each item, not this {type(values).__name__}.")
    series = values.to_pandas() if hasattr(type(values), "to_pandas") else pd.Series(values)
    own_index = origin.data.index if origin and hasattr(type(origin.data), "iloc") else None
    if not (series.index.equals(pd.RangeIndex(len(series))) or series.index.equals(own_index)):
        return by_id(series, ids, flag)
    if origin and origin.is_on_spark and (origin.account.id_position is not None or origin.is_graphframe):
        raise InputError(f"Spark's rows have no order for {flag} to follow. Name a column, or give the values by id.")
    bad = np.array(origin.account.bad_rows if origin and origin.account.kind != "edges" else (), np.int64)
    if len(series) not in (len(ids), len(ids) + len(bad)):
        raise InputError(
            f"{flag} has {len(series):,} values for {len(ids):,} items. Give one for each, or give them by id."
        )
    kept = np.arange(len(ids)) if len(series) == len(ids) else np.delete(np.arange(len(series)), bad)
    if origin and origin.account.row_ids is not None:
        return by_id(series.iloc[kept].set_axis(origin.account.row_ids.to_pylist()), ids, flag)
    return series.iloc[kept[tree.rows]].reset_index(drop=True)


def by_id(values: pd.Series, ids: pd.Series, flag: str) -> pd.Series:
    """Ids compare as text. A vertex that is not listed has no value."""
    values, wanted = _unique(values, flag), ids.map(str)
    if not wanted.isin(values.index).any():
        raise InputError(f"{flag} has a value for none of the tree's ids, such as {show(wanted[0])}. Use the same ids.")
    return values.reindex(wanted).reset_index(drop=True)


def _unique(values: pd.Series, flag: str) -> pd.Series:
    values = values.set_axis(values.index.to_flat_index().map(str))
    for repeated in values.index[values.index.duplicated()][:1]:
        raise InputError(f"{flag} has the id {show(repeated)} more than once. Give each id one value.")
    return values


def _in_order(values: pd.Series, vertices: pd.Series, tree: Gathered) -> pd.Series:
    known = (vertices.notna() & ~vertices.duplicated()).to_numpy()
    return values[known].set_axis(vertices[known].astype("int64")).reindex(range(tree.graph.count))


def _header(names: Any) -> Header:
    return Header([Role.OTHER] * len(names), list(map(str, names)))


def _position(names: Any, column: ColumnName, flag: str) -> int:
    return _header(names).resolve(str(column), flag)


def _stored(path: str, spark: Callable[[], SparkSession] | None, cleanup: ExitStack) -> StoredRows:
    if (stored := StoredRows.at(path)) is not None:
        return stored
    if spark is None or os.path.exists(path) or not paths.needs_spark(path, has_spark=True):
        raise InputError(f"The columns of {path} cannot be read: it must be a file, and no pipe. Check the path.")
    from spark_mst.reading.executors.files import fetch, listed, reading

    with reading():
        return StoredRows.of(fetch(spark(), listed(spark(), path), cleanup))


def _typed(cells: pd.Series) -> pd.Series:
    """A text file's column of numbers that has gaps, or of dates, has come as text."""
    if pd.api.types.infer_dtype(cells) != "string":
        return cells
    filled = cells.where(~cells.fillna("").str.fullmatch(_GAPS))
    if not (present := filled.dropna()).size:
        return cells
    if present.str.fullmatch(r"[-+]?(0|[1-9][0-9]*)([.][0-9]+)?([eE][-+]?[0-9]+)?").all():
        return filled.astype(float)
    dates = pd.to_datetime(filled, format="%Y-%m-%d", errors="coerce")
    return dates if dates.count() == present.size else cells
