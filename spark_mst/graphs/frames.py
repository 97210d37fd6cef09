"""Tables of this process, and a source's records, as Spark DataFrames."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from spark_mst.model import packets
from spark_mst.model.inputs import FrameInput, Input
from spark_mst.model.table import Table

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

ROWS_A_PACKET = 2**16


def as_frame(table: pa.Table, spark: SparkSession | None) -> Any:
    """Return the user's kind of DataFrame."""
    return table.to_pandas() if spark is None else to_spark(spark, table)


def to_spark(spark: SparkSession, table: pa.Table) -> DataFrame:
    """Ship `table` in whole batches. Without a session setting, Spark 3.5 would convert it row by row."""
    from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

    struct = from_arrow_schema(table.schema)
    schema = to_arrow_schema(struct)
    packed = [(batch.serialize().to_pybytes(),) for batch in table.cast(schema).to_batches(ROWS_A_PACKET)]

    def unpack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for packet in batch.column(0):
                yield pa.ipc.read_record_batch(pa.py_buffer(packet.as_py()), schema)

    return spark.createDataFrame(packed, "packet binary").mapInArrow(unpack, struct)


def records_frame(
    spark: SparkSession, records: Input, convert: Callable[[Table], pa.RecordBatch], schema: str
) -> DataFrame:
    """Return the rows that `convert` makes, on the executors, of each of a source's tables."""
    read: Callable[[Iterator[pa.RecordBatch]], Iterable[Table]]
    if isinstance(records, FrameInput):
        frame, read = records.frame, records.decode
    elif records.on_driver:
        packed = [(packets.encode(table),) for split in range(records.count) for table in records.read(split)]
        frame = spark.createDataFrame(packed, "packet binary")

        def read(batches: Iterator[pa.RecordBatch]) -> Iterable[Table]:
            return (packets.decode(packet.as_py()) for batch in batches for packet in batch.column(0))
    else:
        frame, read_split = spark.range(records.count, numPartitions=records.count), records.read

        def read(batches: Iterator[pa.RecordBatch]) -> Iterable[Table]:
            return (table for batch in batches for split in batch.column(0) for table in read_split(split.as_py()))

    return frame.mapInArrow(lambda batches: (convert(table) for table in read(batches) if len(table)), schema)
