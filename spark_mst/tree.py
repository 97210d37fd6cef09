"""The result of the public call."""

from __future__ import annotations

import copy
import os
import warnings
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from spark_mst.algorithms.solution import Solution
from spark_mst.errors import SparkMstError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class SpanningTree:
    """A spanning tree, or a forest if the input is a disconnected graph. Made by `minimum_spanning_tree`.

    On Spark the executors hold its data until `close` is called, or its `with` block ends, or neither the tree nor
    any DataFrame taken from it is in use.
    """

    def __init__(self, solution: Solution, spark: SparkSession | None, release: Callable[[], None]) -> None:
        self._found = solution
        self._spark = spark
        self._lease = _Lease(release)

    @property
    def weight(self) -> float:
        return self.report["weight"]

    @property
    def lower_bound(self) -> float | None:
        """A proved bound on the minimum weight, or None if the algorithm has none."""
        return self.report["lower_bound"]

    @property
    def report(self) -> dict[str, Any]:
        """What `--report` saves: the run, its counts and its ledger of rounds."""
        return self._found.report

    @cached_property
    def edges(self) -> Any:
        """`src`, `dst` and `weight`: a pandas DataFrame with the lightest edge first, or an unordered Spark one."""
        return self._for_user(self._solution.edges, "src", "dst", "weight")

    @cached_property
    def vertices(self) -> Any:
        """The `id` of every vertex, with those that no edge touches."""
        return self._for_user(self._solution.vertices, "id")

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False, keep_isolated: bool = False) -> None:
        """Write the edges as `--output` does. `keep_isolated` adds a loop for each vertex that no edge touches."""
        from spark_mst.output import TABLE_SUFFIXES
        from spark_mst.output.destinations import Destinations
        from spark_mst.output.trees import write_tree

        spark = self._spark
        outputs = Destinations(None if spark is None else lambda: spark, inputs=(), on_cluster=True)
        outputs.check(os.fspath(path), "--output", overwrite, TABLE_SUFFIXES)
        if note := write_tree(self._solution, outputs, os.fspath(path), keep_isolated):
            warnings.warn(note, stacklevel=2)

    def close(self) -> None:
        """Free the data that Spark holds. The numbers and the report stay; Spark DataFrames of the tree do not."""
        if self._spark is not None:
            self._lease.end()
            for name in ("edges", "vertices"):
                self.__dict__.pop(name, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        keys = ("algorithm", "n", "edges", "weight", "lower_bound", "rounds")
        return f"SpanningTree({', '.join(f'{key}={self.report[key]!r}' for key in keys)})"

    def __reduce__(self) -> tuple[Any, ...]:
        if self._spark is not None:
            raise SparkMstError("A tree on Spark cannot be pickled or copied. Write it with `save`.")
        found = self._found
        return SpanningTree, (Solution(found.edges, found.vertices, found.report, hold_nothing), None, hold_nothing)

    @property
    def _solution(self) -> Solution:
        if not self._lease.end.alive:
            raise SparkMstError("This tree is closed, and Spark no longer holds its data. Use it before closing it.")
        return self._found

    def _for_user(self, table: Any, *columns: str) -> Any:
        """Return `columns`, or all, of a table that depends on the solution, as the user's kind of DataFrame."""
        if self._spark is None:
            return (table.select(list(columns)) if columns else table).to_pandas()
        frame = table.select(*columns or ["*"])
        # The lease goes where derived DataFrames inherit it: a Connect plan refers to its inputs, and a classic
        # DataFrame hands on its session.
        if "_plan" in vars(frame):
            frame._plan._spark_mst_lease = self._lease
            return frame
        session = copy.copy(frame.sparkSession)
        session._spark_mst_lease = self._lease
        return type(frame)(frame._jdf, session)


def hold_nothing() -> None:
    """Release a tree that is in this process."""


class _Lease:
    """Calls `release` once: on `end()`, or when the last reference to the lease goes."""

    def __init__(self, release: Callable[[], None]) -> None:
        self.end = weakref.finalize(self, _release_quietly, release)


def _release_quietly(release: Callable[[], None]) -> None:
    # A session that has stopped took the data with it.
    with suppress(Exception):
        release()
