from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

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
from spark_mst.cli.summary import describe_run, facts, rounds_by_phase

if TYPE_CHECKING:
    import pandas as pd

    from spark_mst.job.job import Job
    from spark_mst.plotting.picture import Picture
    from spark_mst.reading.options import ReadOptions
    from spark_mst.solution import Solution
    from spark_mst.sources import Source

KeepIsolated = Annotated[
    bool, option("--keep-isolated", None, "Write each vertex that has no edge as a loop of weight 0.")
]


def run(
    path: InputPath,
    *,
    output: Output = None,
    report: Report = None,
    plot: Plot = None,
    layout: drawing.Layout = "auto",
    color: drawing.Color = None,
    metadata: drawing.Metadata = None,
    overwrite: Overwrite = False,
    with_strings: WithStrings = False,
    keep_isolated: KeepIsolated = False,
    solving: Solving,
    reading: Reading,
    running: Running,
) -> None:
    """Build a spanning tree, or a forest if the graph is disconnected."""
    from spark_mst.writing.files import json_bytes, suffix_of
    from spark_mst.writing.trees import write_tree

    options = solving.checked()
    drawing.check_options(plot, layout, color, metadata)
    with running.job() as job:
        outputs = job.destinations(path, options.labels, options.forest, options.extend, metadata)
        outputs.check_usual(overwrite, output, report, plot)
        known = _metadata(job, metadata, color) if metadata and color else None
        read = replace(reading.checked(options.maximum), color=None if metadata else color)
        source = job.open(path, read)
        outputs.expect(source, with_strings, job.observer.note if output else None)
        drawing.check_source(plot, layout, source)
        if read.color is not None and (
            source.account.kind in ("edges", "matrix") or not source.account.value_positions
        ):
            read.refuse_columns(path)
        if output is None:
            job.observer.note("The tree will not be saved, as there is no --output.")
        solution = job.solve(source, options)
        if output is not None and (left_out := write_tree(solution, outputs, output, keep_isolated)):
            job.observer.warn(left_out)
        if report is not None:
            outputs.write_bytes(json_bytes(solution.report), report)
        if plot is not None:
            outputs.write_bytes(_picture(job, source, read, solution, layout, known).render(suffix_of(plot)), plot)

        lines = describe_run(solution.report)
        if outputs.saved:
            lines["Saved"] = ", ".join(outputs.saved)
        if output is None:
            lines["Not saved"] = "the tree. Add --output tree.csv to keep it."
        print(facts(lines), rounds_by_phase(solution.report), sep="\n\n")


def _metadata(job: "Job", path: str, column: str) -> "pd.Series":
    from spark_mst.results.values import from_file

    return from_file(path, column, job.spark)


def _picture(
    job: "Job", source: "Source", reading: "ReadOptions", solution: "Solution", layout: str, known: "pd.Series | None"
) -> "Picture":
    from spark_mst.graph.gathered import Gathered
    from spark_mst.plotting.colouring import by_values
    from spark_mst.plotting.picture import Picture
    from spark_mst.results import values
    from spark_mst.results.origin import Origin

    tree, colouring = Gathered.of(solution), None
    if known is not None:
        colouring = by_values(values.by_id(known, tree.ids.to_pandas(), "--metadata"))
    elif reading.color is not None:
        origin = Origin.of(source.name, reading, source, uses_spark=False)
        colouring = by_values(values.from_input(origin, solution, tree, reading.color, "--color", job.spark))
    return Picture(tree, solution.report, source, job.observer.warn, layout, colouring)
