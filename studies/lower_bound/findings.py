"""The study's tables, from its sweeps' reports."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from spark_mst.reports.groups import Group, describe, group_runs, varying
from spark_mst.reports.loading import load_runs
from spark_mst.reports.tables import mean_and_range


def separation_table(folder: Path) -> str:
    """Show that the weight of the tree alone tells one cycle from many, or raise if it does not."""
    groups = [group for group in _groups(folder) if group.setting.algorithm == "mpc"]
    one_cycle = {group.setting.epsilon: group for group in groups if group.setting.input == "one cycle"}
    rows = []
    for many in (group for group in groups if group.setting.input != "one cycle"):
        n, epsilon = many.setting.n, many.setting.epsilon
        one = one_cycle[epsilon]
        (minimum,) = {run.exact_weight for run in many.runs}
        assert epsilon is not None
        assert minimum is not None
        heaviest, lightest = max(run.weight for run in one.runs), min(run.weight for run in many.runs)
        limit = (1 + epsilon) * (n - 1)
        if not heaviest <= limit < lightest:
            raise ValueError(f"At ε = {epsilon}, {limit} does not separate the weights {heaviest} and {lightest}.")
        weights = (f"{heaviest:,.0f}", f"{limit:,.1f}", f"{lightest:,.0f}")
        rounds = (mean_and_range(one.rounds), mean_and_range(many.rounds))
        rows.append([f"{epsilon:g}", f"{minimum - n + 2:,.0f}", *weights, *rounds])
    heading = ["ε", "Cycles", "Heaviest tree, one cycle", "(1 + ε)(n − 1)", "Lightest tree, many"]
    return _markdown([*heading, "Rounds, one cycle", "Rounds, many"], rows)


def rounds_table(folders: Sequence[Path], axis: str) -> str:
    """Return rounds with a row for each value of the field `axis`, and a column for each algorithm and setting."""
    cells: dict[str, dict[float, str]] = {}
    for folder in folders:
        groups = _groups(folder)
        labelled = {"algorithm", "delta", *varying([group.setting for group in groups])} - {axis}
        for group in groups:
            column = cells.setdefault(describe(group.setting, labelled), {})
            column[getattr(group.setting, axis)] = mean_and_range(group.rounds)
    values = sorted({value for column in cells.values() for value in column})
    rows = ([f"{value:,g}", *(column.get(value, "–") for column in cells.values())] for value in values)
    return _markdown(["δ" if axis == "delta" else axis, *cells], rows)


def _groups(folder: Path) -> list[Group]:
    return group_runs(load_runs([folder], note=print))


def _markdown(heading: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (heading, ["--:"] * len(heading), *rows))
