"""The public calls."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from spark_mst.errors import InputError
from spark_mst.job.job import Job
from spark_mst.model.ledger import Observer, Round
from spark_mst.options import RunOptions
from spark_mst.results.forest import SpanningForest
from spark_mst.results.messages import naming_keywords, warn_caller
from spark_mst.results.origin import Origin, with_nodes
from spark_mst.results.tree import SpanningTree, hold_nothing

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

log = logging.getLogger("spark_mst")


@naming_keywords
def minimum_spanning_tree(
    data: Any,
    *,
    metric: str | Callable[[Any, Any], float] | None = None,
    epsilon: float | None = None,
    seed: int = 0,
    algorithm: str | None = None,
    kind: str | None = None,
    p: float | None = None,
    missing: str | Sequence[Any] | None = None,
    id_column: str | int | None = None,
    columns: str | Sequence[str | int] | None = None,
    encoding: str | None = None,
    exclude: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    skip_bad_rows: bool = False,
    delta: float | None = None,
    machine_words: int | None = None,
    schedule: str | None = None,
    alpha: float | None = None,
    levels: int | None = None,
    iterations: int | None = None,
    eta: float | None = None,
    parts: int | None = None,
    representatives: int | None = None,
    neighbours: int | None = None,
    labels: Any = None,
    forest: Any = None,
    confidence: float | None = None,
    extend: Any = None,
    min_samples: int | None = None,
    maximum: bool = False,
    trace: bool = False,
    engine: str | None = None,
    spark: SparkSession | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
) -> SpanningTree:
    """Return the minimum spanning tree of `data`, or with `epsilon` one certified to be within 1 + epsilon of it.

    `data` is a Spark DataFrame, a GraphFrame, a NumPy array, a pandas DataFrame, a SciPy sparse matrix, a list of
    strings or sets, a NetworkX graph, or a file's path. A disconnected graph gives a forest. The keywords are the
    options of `spark-mst run`, and `metric` may also be a function of two items. `labels`, `forest` and `extend` may be
    data too, and `extend` a tree that this function returned.

    Spark input runs on its own session, is never collected, and gives Spark DataFrames. Anything else runs in this
    process and gives pandas DataFrames, unless `spark` is passed. Notes go to the logger `spark_mst`.

    Raises InputError, a ValueError, if the data or the options are wrong. A doubtful reading is an InputWarning.
    """
    from spark_mst.reading.options import ReadOptions

    options = RunOptions(
        algorithm=algorithm,
        epsilon=epsilon,
        seed=seed,
        delta=delta,
        machine_words=machine_words,
        schedule=schedule,
        alpha=alpha,
        levels=levels,
        iterations=iterations,
        eta=eta,
        parts=parts,
        representatives=representatives,
        neighbours=neighbours,
        labels=None if labels is None else "the labels",
        forest=None if forest is None else "the forest",
        confidence=confidence,
        extend=None if extend is None else "the tree to extend",
        maximum=maximum,
        trace=trace,
        min_samples=min_samples,
    )
    reading = ReadOptions(
        kind, metric, p, missing, id_column, columns, encoding, exclude, header, sheet, skip_bad_rows, maximum
    )
    with Job.beside(data, engine, spark, checkpoint_dir, _Logged()) as job:
        source = job.open(data, reading)
        solution = job.solve(source, options, labels, forest if extend is None else _edges_of(extend))
        # Spark may have to read the input again, to make up for a lost executor.
        release = job.hand_over() if job.spark else hold_nothing
        return SpanningTree(solution, job.session, release, Origin.of(data, reading, source, job.spark is not None))


@naming_keywords
def min_max_forest(
    data: Any,
    k: int,
    *,
    method: str = "best",
    seed: int = 0,
    metric: str | Callable[[Any, Any], float] | None = None,
    kind: str | None = None,
    p: float | None = None,
    missing: str | Sequence[Any] | None = None,
    id_column: str | int | None = None,
    columns: str | Sequence[str | int] | None = None,
    encoding: str | None = None,
    exclude: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    skip_bad_rows: bool = False,
    engine: str | None = None,
    spark: SparkSession | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
) -> SpanningForest:
    """Return k trees that span `data`, the heaviest as light as `method` can make it, with a lower bound.

    `method` is "best", "tree", "dp" or "spectral". The rest is as for `minimum_spanning_tree`. Items are divided
    through their minimum tree. That tree, or a graph's edges, must fit this process. No weight may be negative.
    """
    from spark_mst.job.dividing import divide_source
    from spark_mst.minmax.request import check_partition
    from spark_mst.reading.options import ReadOptions
    from spark_mst.spark.shipping import as_frame

    check_partition(k, method)
    options = RunOptions(algorithm="exact", seed=seed)
    reading = ReadOptions(kind, metric, p, missing, id_column, columns, encoding, exclude, header, sheet, skip_bad_rows)
    with Job.beside(data, engine, spark, checkpoint_dir, _Logged()) as job:
        source = job.open(data, reading)
        found = divide_source(job, source, k, method, options)
    tables = found.parts.drop_columns("row"), found.edges
    parts, edges = (with_nodes(as_frame(table, job.session), source.account.nodes) for table in tables)
    return SpanningForest(parts, edges, found.report)


def _edges_of(tree: Any) -> Any:
    if not isinstance(tree, SpanningTree):
        return tree
    from spark_mst.clustering.labelling import approximation_warning

    if approximation_warning(tree.report):
        raise InputError(f"--extend needs an exact tree, but this one is from {tree.report['algorithm']}.")
    return tree.edges


class _Logged(Observer):
    def warn(self, text: str) -> None:
        warn_caller(text)

    def note(self, text: str) -> None:
        log.info("%s", text)

    def planned(self, distances: int, passes: int) -> None:
        log.info("Computing %d distances a pass; passes: at most %d.", distances, passes)

    def round(self, row: Round) -> None:
        log.debug("%s", row)
