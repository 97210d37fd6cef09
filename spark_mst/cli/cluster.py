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
    Solving,
    WithStrings,
    option,
)
from spark_mst.cli.summary import describe_run, facts, number
from spark_mst.clustering.cut import Cut
from spark_mst.errors import InputError

K = Annotated[int | None, option("--k", "K", "Make exactly K clusters.")]
Thresholds = Annotated[
    list[str] | None, option("--threshold", "T,U", "Join items at distance T or less. Each value gives a column.")
]
MinSize = Annotated[
    int, option("--min-cluster-size", "M", "Label smaller clusters -1, and do not count them in --k. Default: 1.")
]
Newick = Annotated[str | None, option("--newick", "PATH", "Save the dendrogram as Newick.")]


def cluster(
    path: InputPath,
    *,
    k: K = None,
    threshold: Thresholds = None,
    min_cluster_size: MinSize = 1,
    output: Output = None,
    newick: Newick = None,
    report: Report = None,
    plot: Plot = None,
    layout: drawing.Layout = "auto",
    overwrite: Overwrite = False,
    with_strings: WithStrings = False,
    solving: Solving,
    reading: Reading,
    running: Running,
) -> None:
    """Find single-linkage clusters. Give --k or --threshold."""
    from spark_mst.clustering import labelling
    from spark_mst.graph.gathered import Gathered
    from spark_mst.results import exports
    from spark_mst.spark.driver_memory import require_fit
    from spark_mst.writing.files import json_bytes, suffix_of

    cut = Cut.of(k, _numbers(threshold) if threshold else None, min_cluster_size)
    options = solving.checked()
    if newick is not None:
        exports.check_dendrogram(options.maximum)
    drawing.check_options(plot, layout)
    with running.job() as job:
        outputs = job.destinations(path, options.labels, options.forest, options.extend)
        outputs.check_usual(overwrite, output, report, plot)
        if newick is not None:
            outputs.check(newick, "--newick", overwrite)
        source = job.open(path, reading.checked(options.maximum))
        outputs.expect(source, with_strings, job.observer.note if output else None)
        spark = job.session
        drawing.check_source(plot, layout, source)
        labelling.check_ahead(source, cut, spark)
        solution = job.solve(source, options)
        count = solution.report["n"]
        if warning := labelling.approximation_warning(solution.report):
            job.observer.warn(warning)
        table = labelling.cluster_table(solution, cut, spark)
        cuts = labelling.describe_clusters(table, cut)
        # All that can still be refused is made before anything is saved.
        files = {}
        if newick is not None:
            require_fit(spark, count, "--newick")
            files[newick] = exports.to_newick(Gathered.of(solution)).encode()
        if plot is not None:
            from spark_mst.plotting.groups import with_clusters
            from spark_mst.plotting.picture import Picture

            picture = Picture(Gathered.of(solution), solution.report, source, job.observer.warn, layout)
            files[plot] = with_clusters(picture, cut).render(suffix_of(plot))
        if report is not None:
            files[report] = json_bytes(solution.report | {"min_cluster_size": cut.min_size, "cuts": cuts})
        if output is not None:
            outputs.write_table(table, output, ["id", *cut.columns], ["row"], count)
        for place, content in files.items():
            outputs.write_bytes(content, place)

    lines = describe_run(solution.report) | dict(_describe(found) for found in cuts)
    if outputs.saved:
        lines["Saved"] = ", ".join(outputs.saved)
    if output is None:
        lines["Not saved"] = "the labels. Add --output clusters.csv to keep them."
    print(facts(lines))


def _numbers(lists: list[str]) -> list[float]:
    try:
        return [float(word) for text in lists for word in text.split(",")]
    except ValueError:
        raise InputError(f"--threshold takes numbers, such as 0.5 or 1,5,10, not {','.join(lists)!r}.") from None


def _describe(found: dict[str, Any]) -> tuple[str, str]:
    text = f"{found['clusters']:,}"
    if found["clusters"]:
        text += f", the largest of size {found['largest']:,}"
    if found["noise"]:
        text += f"; noise: {found['noise']:,}"
    return "Clusters" if found["threshold"] is None else f"Clusters at {number(float(found['threshold']))}", text
