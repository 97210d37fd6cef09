"""A solution in this process, and the test of whether it may be brought here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from spark_mst.algorithms.solution import Solution
from spark_mst.errors import InputError
from spark_mst.jvm import memory_bytes
from spark_mst.output.frames import gather
from spark_mst.partition.graph import Graph

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

LIMIT_SETTING = "spark.mst.driverRows"
# A row's ids, ends and weight, with the copies that sorting and labelling make, take about half of this.
BYTES_A_ROW = 512
BYTES_A_WORD = 32


def fits_driver(spark: SparkSession | None, rows: int, words_a_row: int = 0) -> bool:
    """Return whether so many vertices or edges, each with so many more words, may be brought to this process."""
    if spark is None:
        return True
    limit = spark.conf.get(LIMIT_SETTING, None)
    if limit is None:
        return rows * (BYTES_A_ROW + BYTES_A_WORD * words_a_row) <= memory_bytes()
    if not limit.isdecimal():
        raise InputError(f"The Spark setting {LIMIT_SETTING} must be a whole number of rows, not {limit!r}.")
    return rows <= int(limit)


def require_fit(spark: SparkSession | None, rows: int, purpose: str) -> None:
    if not fits_driver(spark, rows):
        raise InputError(
            f"{purpose} works on the driver, and {rows:,} rows are too many for its memory. "
            f"Use a larger driver, or raise the Spark setting {LIMIT_SETTING}."
        )


@dataclass(frozen=True)
class Gathered:
    """A graph, with each vertex's id and its row in the input."""

    graph: Graph
    ids: pa.Array
    rows: np.ndarray

    @staticmethod
    def of(solution: Solution) -> Gathered:
        count = solution.report["n"]
        edges = gather(solution.edges.select(["low", "high", "weight"]), ("weight", "low", "high"), count)
        vertices = gather(solution.vertices, ("index",), count)
        low, high = (edges[end].to_numpy().astype(np.int64) for end in ("low", "high"))
        graph = Graph(count, low, high, edges["weight"].to_numpy())
        return Gathered(graph, vertices["id"].combine_chunks(), vertices["row"].to_numpy())

    def labelled(self, **labels: np.ndarray) -> pa.Table:
        """Return `id`, the labels and `row`, in the order of the rows."""
        return pa.table({"id": self.ids, **labels, "row": self.rows}).take(np.argsort(self.rows))
