"""How to read an input, checked once for the command line and the Python call alike."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from spark_mst.errors import InputError
from spark_mst.metrics.registry import ALIASES, VECTOR_METRICS, check_metric

# The first metric of a kind is its default.
KIND_METRICS = {
    "points": (*VECTOR_METRICS, "hamming"),
    "strings": ("levenshtein", "hamming"),
    "sets": ("jaccard",),
    "matrix": (),
    "edges": (),
}
ColumnName = str | int


@dataclass(frozen=True)
class ReadOptions:
    """`None` means that the user did not say. `missing`, `columns` and `exclude` are lists, or text with commas."""

    kind: str | None = None
    metric: str | Callable[[Any, Any], float] | None = None
    p: float | None = None
    missing: str | Sequence[Any] | None = None
    id_column: ColumnName | None = None
    columns: ColumnName | Sequence[ColumnName] | None = None
    encoding: str | None = None
    exclude: ColumnName | Sequence[ColumnName] | None = None
    header: bool | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    maximum: bool = False  # The run's. A matrix then holds similarities, and is read as a graph.
    color: ColumnName | None = None  # The picture's column, which is a coordinate only if `columns` says so.

    def __post_init__(self) -> None:
        if isinstance(self.metric, str):
            self._resolve_alias(self.metric)
        if self.header not in (None, True, False) or self.skip_bad_rows not in (True, False):
            raise InputError("--header and --skip-bad-rows are switches: true or false.")
        if self.kind is not None and self.kind not in tuple(KIND_METRICS):
            raise InputError(f"--kind {self.kind!r} is unknown. Choose one of: {', '.join(KIND_METRICS)}.")
        check_metric("euclidean" if self.metric is None else self.metric, self.p)
        if self.kind is not None and self.metric is not None:
            allowed = KIND_METRICS[self.kind]
            if not allowed:
                raise InputError(f"--kind {self.kind} has its distances given. Leave --metric out.")
            if not callable(self.metric) and self.metric not in allowed:
                raise InputError(f"--metric {self.metric} does not fit --kind {self.kind}. Use: {', '.join(allowed)}.")
        if self.missing is not None and self.metric != "hamming" and self.kind != "matrix":
            raise InputError(
                "--missing belongs to hamming and to matrices. "
                "Add --metric hamming or --kind matrix, or to leave out rows with gaps, use --skip-bad-rows."
            )
        if self.columns is not None and not self.column_names:
            raise InputError("--columns is empty. Name some columns, or leave it out.")
        for name in self.named_columns:
            if isinstance(name, bool) or not isinstance(name, str | Integral):
                raise InputError(f"A column is given by its name or its position from 0, not by {name!r}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, UnicodeError):
                raise InputError(f"--encoding {self.encoding!r} is unknown. Use a name such as cp1251.") from None

    def _resolve_alias(self, metric: str) -> None:
        if metric != "precomputed":
            object.__setattr__(self, "metric", ALIASES.get(metric, metric))
        elif self.kind in (None, "matrix"):
            object.__setattr__(self, "metric", None)
            object.__setattr__(self, "kind", "matrix")
        else:
            raise InputError(f"--metric precomputed means --kind matrix, not --kind {self.kind}. Give only one.")

    @property
    def implied_kind(self) -> str | None:
        """The kind, if it was given or only one takes the metric."""
        kinds = [kind for kind, metrics in KIND_METRICS.items() if self.metric in metrics]
        return self.kind or (kinds[0] if len(kinds) == 1 else None)

    @property
    def undecided(self) -> bool:
        return self.kind is None and self.metric is None

    def allows(self, kind: str) -> bool:
        if self.implied_kind is not None or self.metric is None:
            return self.implied_kind in (None, kind)
        return self.metric in KIND_METRICS[kind] or (callable(self.metric) and bool(KIND_METRICS[kind]))

    def metric_for(self, kind: str) -> str | Callable[[Any, Any], float]:
        return KIND_METRICS[kind][0] if self.metric is None else self.metric

    @property
    def column_names(self) -> list[ColumnName]:
        return _as_list(self.columns)

    @property
    def excluded_names(self) -> list[ColumnName]:
        return _as_list(self.exclude)

    @property
    def named_columns(self) -> list[ColumnName]:
        single = [name for name in (self.id_column, self.color) if name is not None]
        return self.column_names + self.excluded_names + single

    @property
    def missing_tokens(self) -> frozenset[str]:
        """Once any token means no value, so does an empty cell."""
        if self.missing is None:
            return frozenset()
        tokens = [str(token).lower() if isinstance(token, bool) else str(token) for token in _as_list(self.missing)]
        return frozenset(["", *tokens, *(token.removesuffix(".0") for token in tokens)])

    def refuse_columns(self, what: str) -> None:
        if self.color is not None:
            raise InputError(f"{what} has no columns for --color. Give a table of ids and facts with --metadata.")
        if self.named_columns:
            raise InputError(f"{what} has no columns to choose from. Leave out --id-column, --columns and --exclude.")

    def require(self, kind: str, what: str) -> None:
        if not self.allows(kind):
            given = "--kind" if self.kind else "--metric"
            raise InputError(f"{what} is read as --kind {kind}, which {given} contradicts. Leave {given} out.")


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return [] if value is None else list(value) if isinstance(value, Iterable) else [value]
