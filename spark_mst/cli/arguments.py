"""The arguments and options that commands share.

A command takes a single option by its alias (`seed: Seed = 0`), or a whole group by its class (`reading: Reading`).
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spark_mst.options import ALGORITHMS, SCHEDULES, RunOptions
from spark_mst.version import __version__

if TYPE_CHECKING:
    from spark_mst.job.job import Job
    from spark_mst.reading.options import ReadOptions


_SHORT_FLAGS = {"--output": ["-o"], "--k": ["-k"]}


class Command(typer.core.TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Put a short flag after its long one, so that the long ones stand in a column."""
        return re.sub(r"(?m)^  (-\w), (--[\w-]+)", r"  \2, \1", super().get_help(ctx))


def option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, *_SHORT_FLAGS.get(flag, []), metavar=metavar, help=text, show_default=False)


InputPath = Annotated[str, typer.Argument(metavar="INPUT", help="A file, folder, glob or URI.", show_default=False)]
Output = Annotated[str | None, option("--output", "PATH", "Save the result: .csv, .tsv or .parquet.")]
Report = Annotated[str | None, option("--report", "PATH", "Save the report as JSON.")]
Plot = Annotated[str | None, option("--plot", "PATH", "Save a picture: .png, .svg or .pdf.")]
WithStrings = Annotated[bool, option("--with-strings", None, "For strings: save each one beside its id.")]
Overwrite = Annotated[bool, option("--overwrite", None, "Replace output that exists.")]

Algorithm = Annotated[
    str | None, option("--algorithm", "NAME", f"{', '.join(ALGORITHMS)}. Default: mpc with --epsilon, else exact.")
]
Epsilon = Annotated[float | None, option("--epsilon", "E", "Allowed excess weight: 0.1 is within 10% of the minimum.")]
Seed = Annotated[int, option("--seed", "N", "Seed of all random choices. Default: 0.")]
Delta = Annotated[float | None, option("--delta", "D", "Give each machine 32 * ceil(n^D) words.")]
MachineWords = Annotated[
    int | None, option("--machine-words", "S", "Give each machine S words of 8 bytes. The default suits a 1 GB task.")
]
Schedule = Annotated[
    str | None, option("--schedule", "NAME", f"For mpc and boruvka: {', '.join(SCHEDULES)}. Default: lean.")
]
Alpha = Annotated[float | None, option("--alpha", "A", "For mpc: the ratio between levels.")]
Levels = Annotated[int | None, option("--levels", "L", "For mpc: choose alpha to give at most L levels.")]
Iterations = Annotated[int | None, option("--iterations", "N", "For mpc: the limit on each loop's iterations.")]
Maximum = Annotated[bool, option("--maximum", None, "For edges or a matrix: the heaviest forest, not the lightest.")]
Trace = Annotated[bool, option("--trace", None, "For mpc and boruvka: add each level and iteration to the report.")]
Eta = Annotated[
    float | None, option("--eta", "H", "For list-of-clusters: accept neighbours within 1 + H of the nearest.")
]
Parts = Annotated[int | None, option("--parts", "T", "For mfc: the parts of the initial forest. Default: √n.")]
Representatives = Annotated[
    int | None, option("--representatives", "R", "For mfc: the representatives of each part. Default: 1.")
]
Neighbours = Annotated[
    int | None, option("--neighbours", "K", "For mfc: start from a graph of each item's K nearest neighbours.")
]
Labels = Annotated[str | None, option("--labels", "PATH", "For mfc: take the parts from a table of id and label.")]
Forest = Annotated[str | None, option("--forest", "PATH", "For mfc: complete the forest in a table of src and dst.")]
Confidence = Annotated[
    float | None, option("--confidence", "C", "For a sampled bound: the probability that it holds. Default: 0.99.")
]
Extend = Annotated[
    str | None,
    option("--extend", "TREE", "For exact: the exact tree of some of the items. Only new pairs are computed."),
]
MinSamples = Annotated[
    int | None, option("--min-samples", "K", "Use HDBSCAN's mutual reachability. K counts the item itself.")
]
Quiet = Annotated[bool, option("--quiet", None, "Print no progress or notes.")]


class OptionGroup:
    """Base of the dataclasses whose fields become a command's options."""


@dataclass(frozen=True)
class Reading(OptionGroup):
    """How to read the input."""

    kind: Annotated[str | None, option("--kind", "KIND", "points, strings, sets, matrix or edges.")] = None
    metric: Annotated[
        str | None,
        option(
            "--metric",
            "NAME",
            "euclidean (default), manhattan, chebyshev, minkowski, cosine, correlation, haversine, hamming, "
            "levenshtein, jaccard, or precomputed for a matrix.",
        ),
    ] = None
    p: Annotated[float | None, option("--p", "P", "The exponent of minkowski.")] = None
    missing: Annotated[str | None, option("--missing", "A,B", "For hamming or a matrix: no value.")] = None
    id_column: Annotated[str | None, option("--id-column", "C", "The column of ids: a name, or a position.")] = None
    columns: Annotated[str | None, option("--columns", "A,B", "Names, positions from 0, or ranges: 2-9.")] = None
    encoding: Annotated[str | None, option("--encoding", "NAME", "A text file's encoding, such as cp1251.")] = None
    exclude: Annotated[str | None, option("--exclude", "A,B", "The columns to leave out.")] = None
    header: Annotated[bool | None, option("--header/--no-header", None, "Whether the first row has names.")] = None
    sheet: Annotated[str | None, option("--sheet", "NAME", "The sheet of an .xlsx workbook.")] = None
    skip_bad_rows: Annotated[bool, option("--skip-bad-rows", None, "Leave out rows with faults, and say so.")] = False

    def checked(self, maximum: bool = False) -> "ReadOptions":
        from spark_mst.reading.options import ReadOptions

        return ReadOptions(**dataclasses.asdict(self), maximum=maximum)


@dataclass(frozen=True)
class Solving(OptionGroup):
    """Which tree to build. The fields are those of RunOptions."""

    algorithm: Algorithm = None
    epsilon: Epsilon = None
    seed: Seed = 0
    delta: Delta = None
    machine_words: MachineWords = None
    schedule: Schedule = None
    alpha: Alpha = None
    levels: Levels = None
    iterations: Iterations = None
    eta: Eta = None
    parts: Parts = None
    representatives: Representatives = None
    neighbours: Neighbours = None
    labels: Labels = None
    forest: Forest = None
    confidence: Confidence = None
    extend: Extend = None
    maximum: Maximum = False
    trace: Trace = False
    min_samples: MinSamples = None

    def checked(self) -> RunOptions:
        return RunOptions(**dataclasses.asdict(self))


@dataclass(frozen=True)
class Running(OptionGroup):
    """Where the work is done, and how much is said about it."""

    engine: Annotated[
        str | None, option("--engine", "NAME", "spark, or local: in process. Default: spark, if there is Java.")
    ] = None
    master: Annotated[
        str | None, option("--master", "URL", "Spark's master, or sc://HOST for Spark Connect. Default: local[*].")
    ] = None
    checkpoint_dir: Annotated[
        str | None, option("--checkpoint-dir", "DIR", "Keep durable progress here; the same command resumes from it.")
    ] = None
    quiet: Quiet = False
    verbose: Annotated[bool, option("--verbose", None, "Show Spark's own log.")] = False

    def job(self) -> "Job":
        from spark_mst.cli.progress import make_progress
        from spark_mst.job.job import Job

        return Job.starting(self.engine, self.master, self.checkpoint_dir, make_progress(self.quiet), self.verbose)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"spark-mst {__version__}")
        raise typer.Exit


def program_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Minimum spanning trees of any metric space, on Spark or in process."""


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return `command` as Typer must see it, with each group's fields in place of the group."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        group = parameter.annotation
        if inspect.isclass(group) and issubclass(group, OptionGroup):
            fields = inspect.signature(group, eval_str=True).parameters
            groups[parameter.name] = (group, list(fields))
            parameters += fields.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        for name, (group, fields) in groups.items():
            values[name] = group(**{field: values.pop(field) for field in fields})
        command(**values)

    expanded.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    )
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded
