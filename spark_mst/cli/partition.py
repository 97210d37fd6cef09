from collections.abc import Mapping
from typing import Annotated, Any

from spark_mst.cli import drawing
from spark_mst.cli.arguments import (
    InputPath,
    Output,
    Overwrite,
    Plot,
    Reading,
    Report,
    Running,
    Seed,
    WithStrings,
    option,
)
from spark_mst.cli.summary import facts, number, ratio_rounded_up
from spark_mst.minmax.request import METHODS, check_partition
from spark_mst.options import RunOptions

K = Annotated[int, option("--k", "K", "The number of trees.")]
Method = Annotated[str, option("--method", "NAME", f"{', '.join(METHODS)}. Default: best.")]
Edges = Annotated[str | None, option("--edges", "PATH", "Save the trees' edges too: .csv, .tsv or .parquet.")]


def partition(
    path: InputPath,
    *,
    k: K,
    method: Method = "best",
    seed: Seed = 0,
    output: Output = None,
    edges: Edges = None,
    report: Report = None,
    plot: Plot = None,
    layout: drawing.Layout = "auto",
    overwrite: Overwrite = False,
    with_strings: WithStrings = False,
    reading: Reading,
    running: Running,
) -> None:
    """Span the input with k trees, the heaviest as light as possible."""
    from spark_mst.job.dividing import divide_source, open_to_divide
    from spark_mst.writing.files import json_bytes, suffix_of
    from spark_mst.writing.tables import TABLE_SUFFIXES

    check_partition(k, method)
    options = RunOptions(algorithm="exact", seed=seed)
    drawing.check_options(plot, layout)
    with running.job() as job:
        outputs = job.destinations(path)
        outputs.check_usual(overwrite, output, report, plot)
        if edges is not None:
            outputs.check(edges, "--edges", overwrite, TABLE_SUFFIXES)
        worker, source = open_to_divide(job, path, reading.checked())
        outputs.expect(source, with_strings, job.observer.note if output else None)
        drawing.check_source(plot, layout, source)
        found = divide_source(worker, source, k, method, options)
        count = found.report["n"]
        if output is not None:
            outputs.write_table(found.parts, output, ["id", "part"], ["row"], count)
        if edges is not None:
            outputs.write_table(found.edges, edges, ["src", "dst", "weight", "part"], ["part", "weight"], count)
        if report is not None:
            outputs.write_bytes(json_bytes(found.report), report)
        if plot is not None:
            from spark_mst.plotting.groups import with_parts
            from spark_mst.plotting.picture import Picture

            picture = Picture(found.forest, found.report, source, job.observer.warn, layout)
            outputs.write_bytes(with_parts(picture, found.labels).render(suffix_of(plot)), plot)

    lines = _describe(found.report)
    if outputs.saved:
        lines["Saved"] = ", ".join(outputs.saved)
    if output is None:
        lines["Not saved"] = "the parts. Add --output parts.csv to keep them."
    print(facts(lines))


def _describe(report: Mapping[str, Any]) -> dict[str, str]:
    heaviest, bound, chosen = report["weight"], report["lower_bound"], report["parameters"]
    whole = chosen["minimum_tree_weight"]
    lines = {
        "Forest": f"{report['n']:,} vertices, k = {chosen['k']:,}, by the method {chosen['method']}",
        "Heaviest tree": number(heaviest) + (f" ({heaviest / whole:.4f} of the minimum tree)" if whole else ""),
        "Lightest tree": number(report["part_weights"][-1]),
        "Lower bound": f"{bound:.10g}",
    }
    if bound > 0:
        lines["Certified ratio"] = ratio_rounded_up(heaviest, bound)
    return lines | {"Time": f"{report['seconds']:.1f} s"}
