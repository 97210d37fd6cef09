"""Row numbers without a shuffle.

A frame's rows come in pieces: a partition, a file, or a block of one. A survey checks and counts each piece on
executors. The driver adds up the counts, and from then on a row's number is its piece's offset plus its position.
"""

from __future__ import annotations

import dataclasses
import itertools
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from spark_mst.errors import InputError
from spark_mst.metrics.base import Metric
from spark_mst.model.inputs import FrameInput
from spark_mst.reading import limits
from spark_mst.reading.arrays import to_numpy
from spark_mst.reading.columns.ambiguity import Symmetry, could_be_matrix
from spark_mst.reading.delivery.summary import Encoder, Summary
from spark_mst.reading.faults import Note, RowError, placed, row_number
from spark_mst.reading.notes import record
from spark_mst.reading.options import ReadOptions
from spark_mst.reading.values.sifting import Sifted, offered
from spark_mst.sources import MOST_LISTED, Source
from spark_mst.table import Table

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

CHANGED = (
    "the input gave other rows when Spark read it again. Files must not change during a run; "
    "a DataFrame that is random or has no fixed order should be saved, or checkpointed, first."
)


@dataclass(frozen=True)
class Pieces:
    """Beside its data, `frame` has `piece` (a key), and `file` and `start`, by which the pieces are put in order.

    With `position` (within the piece) several tasks may share a piece. With `digest` a change of rows is caught.
    """

    frame: DataFrame
    extract: Callable[[pa.RecordBatch], Table]  # A `RowError` counts in the batch. The result may have fewer rows.
    metric: Metric | None
    place: Callable[[int], str] = row_number  # Of a row of the frame, counted within its file.
    check_count: Callable[[int], None] | None = None  # Of the rows of data, against what the input declares.


@dataclass
class _Tally:
    """Of a piece, or of a task's share in one."""

    rows: int = 0  # Of the frame.
    items: int = 0  # With the bad ones.
    digest: int = 0

    def add(self, batch: pa.RecordBatch, items: int) -> None:
        if "digest" in batch.schema.names:
            # Odd weights, so that the sum depends on each row and on their order.
            weights = 2 * np.arange(self.rows, self.rows + len(batch), dtype=np.uint64) + np.uint64(1)
            self.digest = (self.digest + int((to_numpy(batch["digest"]).view(np.uint64) * weights).sum())) % 2**64
        self.rows += len(batch)
        self.items += items


@dataclass
class _Report:
    piece: int
    file: str
    start: int
    position: int
    tally: _Tally = field(default_factory=_Tally)
    summary: Summary = field(default_factory=Summary)
    fault: tuple[int | None, str] | None = None
    places: list[int | str] = field(default_factory=list)  # Of the first rows that were skipped.

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "tally": dataclasses.asdict(self.tally), "summary": self.summary.to_json()}

    @staticmethod
    def from_json(fields: dict[str, Any]) -> _Report:
        return _Report(
            **{**fields, "tally": _Tally(**fields["tally"]), "summary": Summary.from_json(fields["summary"])}
        )


def source_of(name: str, pieces: Pieces, options: ReadOptions, note: Note) -> Source:
    reports = sorted(
        map(_Report.from_json, gather(pieces.frame, partial(_survey, pieces.extract))),
        key=lambda report: (unquote(report.file), report.start, report.position),
    )
    summary, several = Summary(), len({report.file for report in reports}) > 1
    expected: dict[int, tuple[int, _Tally]] = {}
    places: list[str] = []
    for file, in_file in itertools.groupby(reports, lambda report: report.file):
        rows, place = 0, partial(_place_in_file, pieces.place, f" of {unquote(file)}" * several)
        for report in in_file:
            wanted = report.places[: MOST_LISTED - len(places)]
            places += [at if isinstance(at, str) else place(rows + at) for at in wanted]
            with placed(place, rows):
                first_row = summary.offered
                summary.add(report.summary)
                if report.fault:
                    row, cause = report.fault
                    raise InputError(cause) if row is None else RowError(row, cause)
            _check_size(summary)
            tally = expected.setdefault(report.piece, (first_row, _Tally(digest=report.tally.digest)))[1]
            tally.rows += report.tally.rows
            tally.items += report.tally.items
            rows += report.tally.rows
    if pieces.check_count is not None:
        pieces.check_count(summary.offered)
    encoder = summary.encoder(pieces.metric, options, places, note)
    record(note, number_rows=partial(_number_rows, name, pieces.frame, expected))
    records = FrameInput(pieces.frame.drop("file", "start"), partial(_decode, name, pieces.extract, encoder, expected))
    if could_be_matrix(summary, options):
        parts = gather(records.frame, partial(_symmetry, records.decode))
        sum((Symmetry(np.array(skew), *rest) for skew, *rest in parts), Symmetry()).judge(summary.count, note)
    return summary.source(name, encoder, records)


def _place_in_file(place: Callable[[int], str], file: str, row: int) -> str:
    return place(row) + file


def _number_rows(name: str, frame: DataFrame, expected: dict[int, tuple[int, _Tally]], key: Column) -> DataFrame:
    """Return `key`, which is text, and `row` for each row of a pinned frame."""

    def number(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for piece, slices in by_piece(iter(batches)):
            (first_row, whole), seen = expected.get(piece, (0, _Tally())), _Tally()
            for batch in slices:
                rows = first_row + seen.rows + np.arange(len(batch))
                seen.add(batch, len(batch))
                yield pa.RecordBatch.from_arrays([batch["key"], pa.array(rows)], ["key", "row"])
            if seen != whole:
                raise InputError(f"{name}: {CHANGED}")

    return frame.select("piece", "digest", key.alias("key")).mapInArrow(number, "key string, row long")


def gather(frame: DataFrame, describe: Callable[[Iterator[pa.RecordBatch]], Iterable[Any]]) -> list[Any]:
    """Return the small values, fit for JSON, that `describe` gives for each partition."""

    def run(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for value in describe(iter(batches)):
            yield pa.RecordBatch.from_arrays([pa.array([json.dumps(value)])], ["value"])

    return [json.loads(row.value) for row in frame.mapInArrow(run, "value string").collect()]


def by_piece(batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[int, Iterator[pa.RecordBatch]]]:
    def slices() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            keys = to_numpy(batch["piece"])
            cuts = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1), len(batch)]
            yield from (batch.slice(start, stop - start) for start, stop in itertools.pairwise(cuts) if stop > start)

    return itertools.groupby(slices(), lambda batch: batch["piece"][0].as_py())


def _position(batch: pa.RecordBatch) -> int | None:
    return batch["position"][0].as_py() if "position" in batch.schema.names else None


def _survey(extract: Callable[[pa.RecordBatch], Table], batches: Iterator[pa.RecordBatch]) -> Iterator[Any]:
    report = None
    for piece, slices in by_piece(batches):
        for batch in slices:
            position = _position(batch)
            if report is None or report.piece != piece or position not in (None, report.position + report.tally.rows):
                if report is not None:
                    yield report.to_json()
                report = _Report(piece, batch["file"][0].as_py(), batch["start"][0].as_py(), position or 0)
            items = 0
            try:
                if report.fault is None and (items := offered(table := extract(batch))):
                    report.summary.add(Summary.of(table))
                    _check_size(report.summary)
                    for at in table.places[: MOST_LISTED - len(report.places)] if isinstance(table, Sifted) else ():
                        report.places.append(at if isinstance(at, str) else report.tally.rows + at)
            except RowError as error:
                report.fault = (report.tally.rows + error.row, error.cause)
            except InputError as error:
                report.fault, report.summary = (None, str(error)), Summary()
            report.tally.add(batch, items)
    if report is not None:
        yield report.to_json()


def _check_size(summary: Summary) -> None:
    limits.check_limit("the number of bad rows", len(summary.skipped), limits.SPARK_BAD_ROWS, "Filter them out first.")
    remedy = "For measurements, use another metric."
    limits.check_limit("the number of different tokens", len(summary.tokens), limits.SPARK_TOKENS, remedy)


def _decode(
    name: str,
    extract: Callable[[pa.RecordBatch], Table],
    encoder: Encoder,
    expected: dict[int, tuple[int, _Tally]],
    batches: Iterator[pa.RecordBatch],
) -> Iterator[Table]:
    changed = InputError(f"{name}: {CHANGED}")
    for piece, slices in by_piece(batches):
        if piece not in expected:
            raise changed
        (first_row, whole), seen, position = expected[piece], _Tally(), None
        for batch in slices:
            try:
                table = extract(batch)
            except InputError:
                raise changed from None
            position = _position(batch)
            before = seen.items if position is None else position
            seen.add(batch, items := offered(table))
            if before + items > whole.items or (position is None and seen.rows >= whole.rows and seen != whole):
                raise changed
            if len(table):
                yield encoder(table, first_row + before)
        if position is None and seen != whole:
            raise changed


def _symmetry(decode: Callable[..., Iterator[Table]], batches: Iterator[pa.RecordBatch]) -> Iterator[Any]:
    for part in map(Symmetry.of, decode(batches)):
        yield [np.asarray(part.skew).tolist(), part.scale, part.diagonal, part.largest]


def has_repeats(values: DataFrame, options: ReadOptions) -> bool:
    """Return whether a frame's one column has a repeated, null or empty value. This is reading's only shuffle."""
    values = values.toDF("value")
    if options.skip_bad_rows:
        values = values.where("cast(value AS string) != ''")
    groups = values.groupBy("value").count()
    return bool(groups.where("count > 1 OR value IS NULL OR cast(value AS string) = ''").selectExpr("1").take(1))


def batches_of(frame: DataFrame) -> Iterator[pa.RecordBatch]:
    """Bring a frame to the driver, a partition at a time."""

    def pack(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, batch.schema) as writer:
                writer.write_batch(batch)
            yield pa.RecordBatch.from_arrays([pa.array([sink.getvalue().to_pybytes()])], ["stream"])

    for row in frame.mapInArrow(pack, "stream binary").toLocalIterator():
        yield from pa.ipc.open_stream(bytes(row.stream))
