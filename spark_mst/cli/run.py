from typing import Annotated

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

KeepIsolated = Annotated[
    bool, option("--keep-isolated", None, "Write each vertex that has no edge as a loop of weight 0.")
]


def run(
    path: InputPath,
    *,
    output: Output = None,
    report: Report = None,
    plot: Plot = None,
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
    with running.job() as job:
        outputs = job.destinations(path, options.labels, options.forest, options.extend)
        outputs.check_usual(overwrite, output, report, plot)
        source = job.open(path, reading.checked(options.maximum))
        outputs.expect(source, with_strings, job.observer.note if output else None)
        if plot is not None:
            from spark_mst.plotting import check_size, draw_tree

            check_size(source)
        if output is None:
            job.observer.note("The tree will not be saved, as there is no --output.")
        solution = job.solve(source, options)
        if output is not None and (left_out := write_tree(solution, outputs, output, keep_isolated)):
            job.observer.warn(left_out)
        if report is not None:
            outputs.write_bytes(json_bytes(solution.report), report)
        if plot is not None:
            outputs.write_bytes(draw_tree(source, solution, suffix_of(plot)), plot)

        lines = describe_run(solution.report)
        if outputs.saved:
            lines["Saved"] = ", ".join(outputs.saved)
        if output is None:
            lines["Not saved"] = "the tree. Add --output tree.csv to keep it."
        print(facts(lines), rounds_by_phase(solution.report), sep="\n\n")
