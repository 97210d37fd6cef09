"""Remake the figures and tables of docs/study.md. Finished runs are kept in out/study."""

import re
import sys
from pathlib import Path

from spark_mst.cli import main as spark_mst
from studies.lower_bound.findings import rounds_table, separation_table

HERE = Path(__file__).resolve().parent
RUNS = HERE.parents[1] / "out" / "study"
PAGE = HERE.parents[1] / "docs" / "study.md"
SWEEPS = ("epsilon", "epsilon_sublinear", "size", "sublinear", "memory", "plane")
# By name: the sweep, and the options of `report`.
FIGURES = {
    "epsilon": ("epsilon", "--view", "epsilon"),
    "epsilon_sublinear": ("epsilon_sublinear", "--view", "epsilon"),
    "size": ("size", "--view", "n"),
    "sublinear": ("sublinear", "--view", "n"),
    "memory": ("memory", "--view", "delta"),
    "plane": ("plane", "--view", "n"),
    "phases": ("plane", "--view", "phases", "--where", "n=12000"),
    "ratio": ("plane", "--view", "ratio", "--where", "algorithm=mpc"),
}


def main() -> None:
    for name in SWEEPS:
        # The sweep over delta is meant to find machines too small for exact.
        run("sweep", HERE / f"{name}.toml", "--output", RUNS / name, may_refuse=name == "memory")
    figures = PAGE.parent / "study"
    figures.mkdir(exist_ok=True)
    for name, (sweep, *options) in FIGURES.items():
        run("report", RUNS / sweep, *options, "--output", figures / f"{name}.svg", "--overwrite")
    tables = {
        "epsilon": separation_table(RUNS / "epsilon"),
        "size": rounds_table([RUNS / "size", RUNS / "sublinear"], "n"),
        "memory": rounds_table([RUNS / "memory"], "delta"),
        "plane": rounds_table([RUNS / "plane"], "n"),
    }
    PAGE.write_text(with_tables(PAGE.read_text("utf-8"), tables), "utf-8")


def run(*arguments: str | Path, may_refuse: bool = False) -> None:
    code = spark_mst([str(argument) for argument in arguments])
    if code > (1 if may_refuse else 0):
        sys.exit(code)


def with_tables(page: str, tables: dict[str, str]) -> str:
    """Replace the table that follows each `<!-- table: NAME -->` line."""
    marked = re.compile(r"^(<!-- table: (\w+) -->\n)(?:\n(?:\|.*\n)+)?", re.MULTILINE)
    return marked.sub(lambda match: f"{match[1]}\n{tables[match[2]]}", page)


if __name__ == "__main__":
    main()
