"""The public call."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from spark_mst.engines import check_engine, make_engine
from spark_mst.errors import InputError
from spark_mst.model.ledger import Observer, Round
from spark_mst.options import RunOptions
from spark_mst.tree import SpanningTree, hold_nothing

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

log = logging.getLogger("spark_mst")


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
    delta: float | None = None,
    machine_words: int | None = None,
    schedule: str | None = None,
    alpha: float | None = None,
    iterations: int | None = None,
    maximum: bool = False,
    engine: str | None = None,
    spark: SparkSession | None = None,
    checkpoint_dir: str | os.PathLike[str] | None = None,
) -> SpanningTree:
    """Return the minimum spanning tree of `data`, or with `epsilon` one certified to be within 1 + epsilon of it.

    `data` is a Spark DataFrame, a GraphFrame, a NumPy array, a pandas DataFrame, a SciPy sparse matrix, a list of
    strings or sets, or a file's path. A disconnected graph gives a forest. The keywords are the options of
    `spark-mst run`, and `metric` may also be a function of two items.

    Spark input runs on its own session, is never collected, and gives Spark DataFrames. Anything else runs in this
    process and gives pandas DataFrames, unless `spark` is passed. Notes go to the logger `spark_mst`.

    Raises InputError, a ValueError, if the data or the options are wrong.
    """
    from spark_mst.algorithms.solve import solve
    from spark_mst.io import open_data, open_path
    from spark_mst.io.options import ReadOptions

    options = RunOptions(
        algorithm=algorithm,
        epsilon=epsilon,
        seed=seed,
        delta=delta,
        machine_words=machine_words,
        schedule=schedule,
        alpha=alpha,
        iterations=iterations,
        maximum=maximum,
    )
    reading = ReadOptions(
        kind=kind, metric=metric, p=p, missing=missing, id_column=id_column, columns=columns, encoding=encoding
    )
    checkpoints = None if checkpoint_dir is None else os.fspath(checkpoint_dir)
    session = _session_for(data, engine, spark)
    check_engine(engine or ("local" if session is None else "spark"), checkpoints)
    with ExitStack() as held:
        if isinstance(data, str | os.PathLike):
            opened = open_path(os.fspath(data), reading, None if session is None else lambda: session, log.info)
        else:
            opened = open_data(data, reading, session, log.info)
        solution = solve(held.enter_context(opened), options, make_engine(session, checkpoints), _Logged())
        held.callback(solution.release)
        # Spark may have to read the input again, to make up for a lost executor.
        return SpanningTree(solution, session, held.pop_all().close if session else hold_nothing)


class _Logged(Observer):
    def note(self, text: str) -> None:
        log.info("%s", text)

    def planned(self, distances: int, passes: int) -> None:
        log.info("Computing %d distances a pass; passes: at most %d.", distances, passes)

    def round(self, row: Round) -> None:
        log.debug("%s", row)


def _session_for(data: Any, engine: str | None, spark: SparkSession | None) -> SparkSession | None:
    frame = data.edges if type(data).__module__.startswith("graphframes") else data
    # Asking the class keeps a pandas column of this name from answering.
    session = frame.sparkSession if hasattr(type(frame), "sparkSession") else spark
    if engine == "local" and session is not None:
        raise InputError('engine="local" runs without Spark. Pass data that is in this process, and no `spark`.')
    if engine == "spark" and session is None:
        from pyspark.sql import SparkSession

        if (session := SparkSession.getActiveSession()) is None:
            raise InputError('engine="spark" needs a session, and none is active. Start one and pass it as `spark`.')
    return session
