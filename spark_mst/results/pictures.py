"""`SpanningTree.plot`, once the tree is in this process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spark_mst.clustering.cut import Cut, DensityCut
from spark_mst.errors import InputError
from spark_mst.graph.gathered import Gathered
from spark_mst.plotting.choice import check_drawable
from spark_mst.plotting.colouring import by_values
from spark_mst.plotting.groups import with_clusters
from spark_mst.plotting.picture import Picture
from spark_mst.results import values
from spark_mst.results.messages import warn_caller
from spark_mst.results.origin import Origin
from spark_mst.solution import Solution

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Request:
    """The arguments of `plot`."""

    color: Any
    labels: Any
    weights: bool | None
    layout: str
    title: str | None
    ax: Any
    cut: Cut | DensityCut | None

    def __post_init__(self) -> None:
        if self.cut is not None and self.color is not None:
            raise InputError("The colours are either color's or the clusters'. Give only one.")
        if not isinstance(self.weights, bool | None) or not isinstance(self.title, str | None):
            raise InputError("weights is True or False, and title is text.")
        if len(self.axes) > 1 + (self.cut is not None) or not all(isinstance(axes, Axes) for axes in self.axes):
            raise InputError("ax takes Matplotlib's axes, or with clusters a pair: for the tree and for the hierarchy.")

    @property
    def axes(self) -> list[Axes]:
        return [] if self.ax is None else list(np.ravel(self.ax))


def plot(
    solution: Solution,
    origin: Origin | None,
    nodes: Mapping[str, Any] | None,
    spark: SparkSession | None,
    request: Request,
    is_saved: bool,
) -> Figure:
    report = solution.report
    wants_ids = request.labels is None or request.labels is True
    # Reading the input again takes time, and fails if it has changed.
    wanted = {"strings": wants_ids, "points": request.layout != "tree" and report["metric"] != "hamming"}
    source = origin.source() if origin and wanted.get(origin.account.kind or "") else None
    check_drawable(report["input"], report["n"], source, request.layout)
    tree = Gathered.of(solution)
    ids = tree.ids.to_pandas() if nodes is None else pd.Series([str(nodes[name]) for name in tree.ids.to_pylist()])

    def by_vertex(given: Any, keyword: str) -> pd.Series:
        if isinstance(given, str | Integral) and not isinstance(given, bool):
            return values.from_input(origin, solution, tree, str(given), keyword, (lambda: spark) if spark else None)
        return values.from_caller(given, origin, tree, ids, keyword)

    colouring = None if request.color is None else by_values(by_vertex(request.color, "color"))
    labels = request.labels if wants_ids or request.labels is False else by_vertex(request.labels, "labels")
    if nodes is not None:
        tree = replace(tree, ids=pa.array(ids))
    picture = Picture(
        tree, report, source, warn_caller, request.layout, colouring, labels, request.weights, request.title
    )
    if request.cut is not None:
        picture = with_clusters(picture, request.cut)
    if is_saved or request.axes:
        return picture.draw(request.axes)
    from matplotlib import pyplot

    return picture.draw(new_figure=pyplot.figure)
