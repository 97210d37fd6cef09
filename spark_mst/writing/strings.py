"""An input's strings, beside the ids that stand for them in a result."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from spark_mst.errors import InputError
from spark_mst.model.inputs import Splits
from spark_mst.sources import ROW_NUMBERS, IdFormat, ItemSource, Source
from spark_mst.spark.fetching import stream
from spark_mst.table import Column, Table

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_ADDED = {"id": "string", "src": "src_string", "dst": "dst_string"}
_SCHEMA = pa.schema({"id": pa.large_string(), "string": pa.large_string()})


def has_only_row_numbers(source: Source) -> bool:
    """Whether the input is strings, and has no ids that would say more than they do."""
    return source.account.kind == "strings" and source.account.id is None


class Strings:
    def __init__(self, source: Source) -> None:
        if not isinstance(source, ItemSource) or source.account.kind != "strings":
            raise InputError(
                f"--with-strings needs strings, but {source.name} is read as {source.account.kind}. Leave it out."
            )
        self._records = source.records
        self._batch = partial(_batch, source.ids or ROW_NUMBERS, source.account.spell)

    def of(self, *ids: pa.Array | pa.ChunkedArray) -> list[pa.ChunkedArray]:
        """Return the strings that each column of ids stands for."""
        if isinstance(records := self._records, Splits):
            tables = (table for split in range(records.count) for table in records.read(split))
            known = pa.Table.from_batches(map(self._batch, tables), _SCHEMA)
        else:
            known = stream(self._frame(records.frame.sparkSession)).read_all().cast(_SCHEMA)
        return [known["string"].take(pc.index_in(some.cast(pa.large_string()), known["id"])) for some in ids]

    def beside(self, table: Any, columns: Sequence[str]) -> tuple[Any, list[str]]:
        """Return an Arrow table or a Spark DataFrame with the strings of its ids, and `columns` with the new ones."""
        keys = [name for name in columns if name in _ADDED]
        if isinstance(table, pa.Table):
            for key, strings in zip(keys, self.of(*(table[key] for key in keys)), strict=True):
                table = table.append_column(_ADDED[key], strings)
        else:
            known = self._frame(table.sparkSession)
            for key in keys:
                # A broadcast join would bring the strings to the driver.
                strings = known.toDF("text_id", _ADDED[key]).hint("merge")
                table = table.selectExpr("*", f"string({key}) AS text_id").join(strings, "text_id").drop("text_id")
        return table, [*columns, *(_ADDED[key] for key in keys)]

    def _frame(self, spark: SparkSession) -> DataFrame:
        from spark_mst.model.spark.records import records_frame

        return records_frame(spark, self._records, partial(_for_spark, self._batch), "id string, string string")


def _batch(ids: IdFormat, spell: Callable[[Column], pa.Array] | None, table: Table) -> pa.RecordBatch:
    columns = ids.decode(table["id" if "id" in table else "row"]), spell(table["item"]) if spell else table["item"]
    return pa.record_batch([column.cast(pa.large_string()) for column in columns], schema=_SCHEMA)


def _for_spark(batch: Callable[[Table], pa.RecordBatch], table: Table) -> pa.RecordBatch:
    return pa.record_batch([column.cast(pa.string()) for column in batch(table).columns], _SCHEMA.names)
