"""What a user may ask of `cluster` and `partition`, checked before any work is done."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from spark_mst.errors import InputError

METHODS = ("best", "tree", "dp", "spectral")


@dataclass(frozen=True)
class Cut:
    """Where to cut a tree: into k clusters, or at each of the thresholds."""

    k: int | None
    thresholds: tuple[float, ...]
    min_size: int

    @staticmethod
    def of(k: int | None = None, threshold: float | Iterable[float] | None = None, min_size: int = 1) -> Cut:
        if k is None and threshold is None:
            raise InputError("Say where to cut: give --k for a number of clusters, or --threshold for a distance.")
        if k is not None and threshold is not None:
            raise InputError("--k and --threshold both say where to cut. Give only one.")
        _check_count("--min-cluster-size", min_size)
        if threshold is None:
            _check_count("--k", k)
            return Cut(k, (), min_size)
        given = list(threshold) if isinstance(threshold, Iterable) and not isinstance(threshold, str) else [threshold]
        if not given:
            raise InputError("--threshold lists no distance. Give at least one.")
        for value in given:
            if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
                raise InputError(f"--threshold must be a number, not {value!r}.")
        return Cut(None, tuple(dict.fromkeys(float(value) for value in given)), min_size)

    @property
    def columns(self) -> list[str]:
        """The name of each labelling in the result."""
        if len(self.thresholds) < 2:
            return ["cluster"]
        return [f"cluster_{repr(threshold).removesuffix('.0')}" for threshold in self.thresholds]


def check_partition(k: int, method: str) -> None:
    _check_count("--k", k)
    if method not in METHODS:
        raise InputError(f"--method {method!r} is unknown. Choose one of: {', '.join(METHODS)}.")


def check_k_fits(k: int, vertices: int, components: int) -> None:
    """Refuse a number of connected groups that the graph cannot be divided into."""
    if k > vertices:
        raise InputError(f"--k {k} is more than the number of items, {vertices}. Give --k {vertices} or less.")
    if k < components:
        raise InputError(
            f"--k {k} is too few: the graph has {components} components, and no edge joins them. "
            f"Give --k {components} or more."
        )


def _check_count(flag: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) < 2**63:
        raise InputError(f"{flag} must be a whole number from 1 to 2^63 - 1, not {value!r}.")
