"""Tables as CSV, Markdown and LaTeX."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable
from itertools import groupby
from typing import Any

from spark_mst.reports.escaping import escape_csv, escape_latex, escape_markdown
from spark_mst.reports.groups import Spread
from spark_mst.reports.tables import Column, Sheet

SYMBOLS = ("n", "ε", "δ", "S")
# These take three CSV columns in a table of settings, even if no row has a value.
RATIOS = ("true_ratio", "certified_ratio")


def as_csv(sheet: Sheet) -> str:
    """Every column at full precision, with the same headings whatever the runs."""
    over_seeds = any(column.key == "seeds" for column in sheet.columns)
    fields: dict[str, list[Any]] = {}
    for column in sheet.columns:
        if any(isinstance(value, Spread) for value in column.values) or (over_seeds and column.key in RATIOS):
            for part, name in enumerate(("mean", "min", "max")):
                fields[f"{column.key}_{name}"] = [value and value[part] for value in column.values]
        else:
            fields[column.key] = [escape_csv(value) if isinstance(value, str) else value for value in column.values]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([fields, *zip(*fields.values(), strict=True)])
    return text.getvalue()


def as_markdown(sheet: Sheet) -> str:
    columns = _printed(sheet)
    padded = []
    for column in columns:
        heading, *cells = (escape_markdown(cell) for cell in (column.heading or "", *column.cells))
        width = max(3, len(heading), *map(len, cells))
        rule, pad = ("-" * width, str.ljust) if column.is_text else ("-" * (width - 1) + ":", str.rjust)
        padded.append([pad(cell, width) for cell in (heading, rule, *cells)])
    lines = ["| " + " | ".join(row) + " |" for row in zip(*padded, strict=True)]
    return "\n".join([*lines, "", sheet.remark, ""])


def as_latex(sheet: Sheet) -> str:
    """A tabular to \\input. To fit a page's width, inputs head their rows and shared settings go below."""
    inputs, *others = _printed(sheet)
    shared = [column for column in others if _is_shared(column)]
    columns = [column for column in others if not _is_shared(column)]
    alignment = "".join("l" if column.is_text else "r" for column in columns)

    def across(text: str) -> str:
        return rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{{text}}} \\"

    lines = [
        r"% Needs \usepackage{booktabs}.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3.5pt}%",
        rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}",
        r"\toprule",
        _latex_row(map(_latex_heading, columns)),
    ]
    rows = zip(inputs.cells, *(column.cells for column in columns), strict=True)
    for name, members in groupby(rows, key=lambda row: row[0]):
        lines += [r"\midrule", across(rf"\emph{{{escape_latex(name)}}}")]
        lines += [_latex_row(map(_latex_cell, columns, row[1:])) for row in members]
    lines.append(r"\bottomrule")
    if shared:
        lines.append(across("; ".join(map(_latex_setting, shared)) + "."))
    lines += [across(escape_latex(sentence)) for sentence in sheet.remark.replace(". S ", ".\nS ").splitlines()]
    return "\n".join([*lines, r"\end{tabular}\endgroup", ""])


FORMATS = {".md": as_markdown, ".csv": as_csv, ".tex": as_latex}


def _printed(sheet: Sheet) -> list[Column]:
    return [
        column
        for column in sheet.columns
        if column.heading and (column.key == "input" or any(value is not None for value in column.values))
    ]


def _is_shared(column: Column) -> bool:
    values = set(column.values) - ({None} if column.key in ("schedule", "epsilon") else set())
    return column.is_setting and column.key != "algorithm" and len(values) == 1


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _latex_heading(column: Column) -> str:
    heading = column.heading or ""
    if heading in SYMBOLS:
        return f"${heading}$" if heading.isascii() else escape_latex(heading)
    return r"\shortstack[r]{" + heading.replace(" ", r"\\") + "}" if " " in heading else heading


def _latex_cell(column: Column, cell: str) -> str:
    return escape_latex(cell) if column.is_text else cell.replace("-", "$-$").replace("–", "--")


def _latex_setting(column: Column) -> str:
    cell = _latex_cell(column, column.show(next(value for value in column.values if value is not None)))
    return f"{_latex_heading(column)}{' =' if column.heading in SYMBOLS else ':'} {cell}"
