"""A solution's clusters, on the driver where they fit and on the executors where they do not."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from spark_mst.clustering.cut import Cut, DensityCut
from spark_mst.clustering.membership import hdbscan_memberships
from spark_mst.clustering.single_linkage import NOISE, cluster_labels
from spark_mst.errors import InputError
from spark_mst.graph.gathered import Gathered
from spark_mst.options import check_k_fits
from spark_mst.solution import Solution
from spark_mst.sources import ItemSource, Source
from spark_mst.spark.driver_memory import fits_driver, require_fit

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


ON_THE_DRIVER = "HDBSCAN's condensed tree"
# A giant cluster has at least this share of the items, and a crumb less than this share and than their square root.
_GIANT_SHARE, _CRUMB_SHARE = 0.8, 0.04
# Among fewer items, a few on their own may well be what was looked for.
_FEWEST_TO_JUDGE = 100


class Census(NamedTuple):
    """Of one labelling."""

    column: str
    threshold: float | None
    clusters: int
    largest: int
    second_largest: int
    noise: int

    def as_report(self) -> dict[str, Any]:
        at = str(self.threshold) if self.threshold in (-math.inf, math.inf) else self.threshold  # JSON has no infinity.
        return {key: value for key, value in self._asdict().items() if key != "second_largest"} | {"threshold": at}


def check_density(maximum: bool) -> None:
    if maximum:
        raise InputError(
            "HDBSCAN takes weights as distances, but a maximum tree's are similarities. "
            "Turn them into distances and leave out --maximum, or use --method single."
        )


def check_ahead(source: Source, cut: Cut | DensityCut, spark: SparkSession | None) -> None:
    """Refuse what can be refused before the distances are paid for. A graph's size is known only afterwards."""
    if not isinstance(source, ItemSource):
        return
    if isinstance(cut, DensityCut):
        require_fit(spark, source.count, ON_THE_DRIVER)
        return
    if cut.k is not None:
        check_k_fits(cut.k, source.count, 1)
    if spark is not None and not fits_driver(spark, source.count):
        from spark_mst.clustering.on_executors import check_cut
        from spark_mst.graph.components import require_components

        check_cut(cut, source.count)
        require_components(spark)


def cluster_table(solution: Solution, cut: Cut | DensityCut, spark: SparkSession | None) -> pa.Table | DataFrame:
    """Return `id`, the cut's columns and `row`."""
    if isinstance(cut, DensityCut):
        check_density(solution.report["maximum"])
        require_fit(spark, solution.report["n"], ON_THE_DRIVER)
        tree = Gathered.of(solution)
        return tree.labelled(**hdbscan_memberships(tree.graph, cut)._asdict())
    sign = -1 if solution.report["maximum"] else 1
    if not fits_driver(spark, solution.report["n"]):
        from spark_mst.clustering.on_executors import cluster_frame

        return cluster_frame(solution, cut, sign).select("id", *map(quoted, cut.columns), "row")
    tree = Gathered.of(solution)
    return tree.labelled(**dict(zip(cut.columns, cluster_labels(tree.graph, cut, sign), strict=True)))


def take_census(table: pa.Table | DataFrame, cut: Cut | DensityCut) -> list[Census]:
    """Return one for each of the cut's labellings."""
    thresholds = cut.thresholds if isinstance(cut, Cut) else ()
    found, labels = [], (0, 1, NOISE)
    for name, threshold in zip(cut.columns, thresholds or [None], strict=False):
        if isinstance(table, pa.Table):
            counts = [pc.max(table[name]), *(pc.sum(pc.equal(table[name], label)) for label in labels)]
            highest, *sizes = (count.as_py() for count in counts)
        else:
            sums = (f"count_if({quoted(name)} = {label})" for label in labels)
            highest, *sizes = table.selectExpr(f"max({quoted(name)})", *sums).collect()[0]
        found.append(Census(name, threshold, highest + 1, *sizes))
    return found


def crumbs_warning(report: Mapping[str, Any], cut: Cut | DensityCut, found: Sequence[Census]) -> str | None:
    """Return what to try if each of single linkage's cuts has left one giant cluster and crumbs."""
    count = report["n"]
    crumb = min(_CRUMB_SHARE * count, math.sqrt(count))
    # A graph's own components are no fault of the cut.
    is_crumbs = all(
        one.clusters > report["components"] and one.largest >= _GIANT_SHARE * count and one.second_largest < crumb
        for one in found
    )
    if not isinstance(cut, Cut) or not is_crumbs or count < _FEWEST_TO_JUDGE:
        return None
    size = max(math.ceil(crumb), cut.min_size + 1)
    if cut.k is None:
        remedy = f"a {'higher' if report['maximum'] else 'lower'} --threshold with --min-cluster-size {size}"
    else:
        remedy = f"--min-cluster-size {size}, so that crumbs are noise and do not count"
    if not report["maximum"]:
        remedy = f"--method hdbscan on a tree built with --min-samples 5 or more, or {remedy}"
    return (
        f"Single linkage gave one giant cluster and crumbs: {found[0].largest:,} of the {count:,} items are in the "
        f"largest, and {found[0].second_largest:,} in the next. The cut took off only outliers. Try {remedy}."
    )


def approximation_warning(report: Mapping[str, Any]) -> str | None:
    """Return what to tell someone who cuts this tree, unless it is proved to be a minimum or a maximum tree."""
    if report["maximum"] or report["lower_bound"] == report["weight"]:
        return None
    return (
        f"This {report['algorithm']} tree is not known to be a minimum tree. A bound on its weight says nothing about "
        "its clusters, which may differ widely from the minimum tree's. For those, use --algorithm exact."
    )


def quoted(column: str) -> str:
    return f"`{column}`"
