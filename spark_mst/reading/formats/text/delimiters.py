"""Which character separates a file's cells."""

from __future__ import annotations

import re

import numpy as np

from spark_mst.reading.arrays import lengths, matches
from spark_mst.reading.formats.text.document import Document
from spark_mst.reading.formats.text.grid import BLANKS, Grid, split_table
from spark_mst.reading.values.ids import all_distinct
from spark_mst.reading.values.numbers import NUMBER_LIKE
from spark_mst.reading.values.packed import packed_form

# In order of preference: a comma is more often part of a value than a tab or a semicolon is.
NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", BLANKS: "blanks"}
_SAMPLE_LINES = 200
_KNOWN_HEADER = re.compile(rb'(?i)"?(?:id|src|source)"?([,;\t|])(?!\t)')
_VECTOR = re.compile(rb"\[[-+.,\deE\s]*+\]")
_WKT_POINT = re.compile(rb"(?i)(?:SRID=\d++;)?POINT ?[ZM]{0,2} ?\([-+.\deE ]*+\)")
_ONE_NUMBER = r"^[^,]*(?:,[^,.]*|(?:,\d{3})+(?:\.\d*)?)?$"


def declared_delimiter(document: Document) -> str | None:
    """Return the delimiter of a `sep=;` line, which spreadsheets obey."""
    match = re.match(rb'(?i)"?sep=([\t;|,: ])"?[\r\n]', document.data)
    return match[1].decode() if match else None


def find_delimiter(document: Document, ragged: bool = False) -> str:
    """Return the delimiter that cuts the last of the first lines into the most even and the most numeric rows."""
    if declared := document.delimiter or declared_delimiter(document):
        return declared
    if known := _KNOWN_HEADER.match(document.data):
        return known[1].decode()
    head = document.head(_SAMPLE_LINES)
    if not re.search(rb"(?m)^[^#%\r\n]", head):
        head = document.head(100 * _SAMPLE_LINES)
    head = _VECTOR.sub(b"0", head)
    for mark in () if ragged else ("\t", ";", "|", BLANKS):
        if mark.encode() in head and (mark == "\t" or b"," in head) and _ends_in_vectors(split_table(head, mark), mark):
            return mark
    head = _WKT_POINT.sub(b"0", head) if b"(" in head else head
    scores = {mark: _score(split_table(head, mark), mark, ragged) for mark in NAMES if _occurs(mark, head)}
    best = max(scores, key=lambda mark: scores[mark], default=",")
    if best == "," and not ragged and scores.get(";") and _has_semicolon_header(head):
        return ";"
    return best if scores and scores[best] else ","


def _has_semicolon_header(head: bytes) -> bool:
    """Whether the first line has no comma, and as many semicolons as every other. The commas are then decimal marks."""
    widths = split_table(head, ";").widths
    return b"," not in head.lstrip().splitlines()[0] and bool((widths == widths[0]).all())


def _ends_in_vectors(grid: Grid, delimiter: str) -> bool:
    """Whether each row is a name, the delimiter, and numbers with another mark between them."""
    rows = grid.where(~grid.marked)
    rows = rows.between(min(len(rows) // 2, 1) if delimiter in "\t;" else 0)
    if not len(rows) or rows.widths[0] < 2 or (rows.widths != rows.widths[0]).any():
        return False
    width = int(rows.widths[0])
    listing = [at for at in range(min(width, 12)) if delimiter == "\t" and matches(rows.column(at), ",").all()]
    column = listing[0] if len(listing) == 1 else width - 1
    last, others = rows.column(column), rows.cells.filter(np.arange(len(rows.cells)) % width != column)
    if matches(others, "[,;]$").any() or packed_form(last) != "numbers":
        return False
    if delimiter != "\t":
        # These stand in names too, as in Site 1, but then the number is whole, and needed to tell the names apart.
        is_cut = delimiter == ";" or matches(last, r"^[-+]?\d*\.\d").mean() > 0.5
        are_names = len(rows) > 1 and not matches(others, ",").any() and all_distinct(others)
        return bool(is_cut and rows.widths[0] == 2 and are_names)
    return bool(matches(last, "[,;|]").all() or not matches(others, r"(?:^|\s)[-+.\d]*\d$").all())


def _occurs(delimiter: str, head: bytes) -> bool:
    return delimiter.encode() in head or (delimiter == BLANKS and b"\t" in head)


def _score(grid: Grid, delimiter: str, ragged: bool) -> tuple[float, ...]:
    if not grid.marked.all():
        grid = grid.where(~grid.marked)
    if len(grid) > 1 and grid.widths[-1] == 1 and grid.widths[-2] > 1:
        grid = grid.between(0, -1)  # A footer, or the tip of a triangle.
    # Titles and headers lie in the first half.
    lower = grid.between(len(grid) // 2)
    widths = lower.widths
    if 2 * (widths > 1).sum() < max(len(lower), 1):
        return ()
    usual = np.bincount(widths[widths > 1]).argmax()
    even = (widths > 1 if ragged else widths == usual).mean()
    rows = lower.where(widths > 1 if ragged else widths == usual)
    number = matches(rows.cells, NUMBER_LIKE) & matches(rows.cells, _ONE_NUMBER)
    if delimiter != ";":
        number &= ~matches(rows.cells, " ")
    text = ~number & (lengths(rows.cells) > 0)
    text_rows = rows.count(text)
    mostly_numbers = (text_rows == 0).mean() > 0.5
    numbers_after_label = (text_rows == text[rows.starts[:-1]]).mean() > 0.5
    agreeing = 0 if ragged or delimiter == BLANKS else (grid.widths == usual).sum()
    return (
        number.any(),
        even > 0.7,
        mostly_numbers,
        delimiter != BLANKS and number.mean() >= 0.5,
        numbers_after_label,
        agreeing,
    )
