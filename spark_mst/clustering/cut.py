"""Where a user may ask for a tree to be cut, checked before any work is done."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

from spark_mst.errors import InputError
from spark_mst.options import check_integer

METHODS = ("single", "hdbscan")
SELECTIONS = ("eom", "leaf")


@dataclass(frozen=True)
class Cut:
    """Where to cut a tree: into k clusters, or at each of the thresholds."""

    k: int | None
    thresholds: tuple[float, ...]
    min_size: int

    @staticmethod
    def of(k: int | None = None, threshold: float | Iterable[float] | None = None, min_size: int = 1) -> Cut:
        if k is None and threshold is None:
            raise InputError(
                "Say where to cut: give --k for a number of clusters, or --threshold for a distance. "
                "Or let --method hdbscan choose."
            )
        if k is not None and threshold is not None:
            raise InputError("--k and --threshold both say where to cut. Give only one.")
        check_integer("--min-cluster-size", min_size, 1, optional=False)
        if threshold is None:
            check_integer("--k", k, 1, optional=False)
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


@dataclass(frozen=True)
class DensityCut:
    """How HDBSCAN condenses a tree and selects its clusters. The defaults are scikit-learn's."""

    min_size: int = 5
    selection: str = "eom"
    epsilon: float = 0.0
    allow_single: bool = False
    max_size: int | None = None

    columns: ClassVar[list[str]] = ["cluster", "probability", "outlier_score"]

    def __post_init__(self) -> None:
        check_integer("--min-cluster-size", self.min_size, 2, optional=False)
        check_integer("--max-cluster-size", self.max_size, 1)
        if self.selection not in SELECTIONS:
            raise InputError(f"--selection {self.selection!r} is unknown. Choose one of: {', '.join(SELECTIONS)}.")
        if isinstance(self.epsilon, bool) or not isinstance(self.epsilon, Real) or not 0 <= self.epsilon < math.inf:
            raise InputError(f"--selection-epsilon must be a finite distance of 0 or more, not {self.epsilon!r}.")
        if self.allow_single not in (True, False):
            raise InputError(f"--allow-single-cluster is a switch: true or false, not {self.allow_single!r}.")


def chosen_cut(
    method: str = "single",
    k: int | None = None,
    threshold: float | Iterable[float] | None = None,
    min_cluster_size: int | None = None,
    selection: str | None = None,
    selection_epsilon: float | None = None,
    allow_single_cluster: bool = False,
    max_cluster_size: int | None = None,
) -> Cut | DensityCut:
    """Check the options of `cluster`, where None means that the user did not say."""
    if method not in METHODS:
        raise InputError(f"--method {method!r} is unknown. Choose one of: {', '.join(METHODS)}.")
    if method == "single":
        foreign = {
            "--selection": selection,
            "--selection-epsilon": selection_epsilon,
            "--allow-single-cluster": allow_single_cluster or None,
            "--max-cluster-size": max_cluster_size,
        }
        if flag := _first_given(foreign):
            raise InputError(f"{flag} belongs to HDBSCAN. Add --method hdbscan, or leave {flag} out.")
        return Cut.of(k, threshold, 1 if min_cluster_size is None else min_cluster_size)
    if flag := _first_given({"--k": k, "--threshold": threshold}):
        raise InputError(
            f"{flag} belongs to single linkage, and HDBSCAN chooses its own cuts. Leave {flag} out, and for fewer "
            "clusters raise --min-cluster-size or --selection-epsilon."
        )
    if selection == "leaf" and max_cluster_size is not None:
        raise InputError("--max-cluster-size belongs to --selection eom, as a leaf cannot be split. Give only one.")
    return DensityCut(
        DensityCut.min_size if min_cluster_size is None else min_cluster_size,
        DensityCut.selection if selection is None else selection,
        DensityCut.epsilon if selection_epsilon is None else selection_epsilon,
        allow_single_cluster,
        max_cluster_size,
    )


def _first_given(values: dict[str, Any]) -> str | None:
    return next((flag for flag, value in values.items() if value is not None), None)
