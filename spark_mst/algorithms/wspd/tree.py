"""Arya and Mount's approximate minimum spanning tree, from well-separated pairs.

Each pair gives one edge. Half of epsilon covers the pairs whose closest points were found to within that. The paper
charges the error of the other, dense, pairs to the tree around them, with a constant in γ that is far too large to use.
So their error is added up as it is made, and γ grows until the sum fits the other half.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spark_mst.kernels.edge_forest import forest_rows
from spark_mst.kernels.kdtree.repeats import first_copies
from spark_mst.kernels.quadtree import Quadtree, build_quadtree
from spark_mst.kernels.separated_pairs import Expansion, pair_edges
from spark_mst.metrics.base import Edges
from spark_mst.metrics.vectors import Minkowski

_ROUNDING = 2.0**-46  # Above the relative error of a distance, in the dimensions allowed.
_EDGES_PER_POINT = 3  # In a batch. More would save time on the forest, but cost memory.
_SMALLEST_BATCH = 1 << 16
_MOST_CELLS_AT_FIRST = 1 << 16


class ApproximateTree(NamedTuple):
    edges: Edges
    lower_bound: float
    evaluations: int
    pairs: int
    gamma: float
    attempts: int


def approximate_tree(metric: Minkowski, points: np.ndarray, epsilon: float) -> ApproximateTree:
    """Return a tree within 1 + epsilon of the minimum, with the bound that proves it."""
    rows, first = np.arange(len(points)), first_copies(points)
    distinct, repeats = np.flatnonzero(first == rows), np.flatnonzero(first != rows)
    quadtree = build_quadtree(points[distinct])
    gamma, evaluations, attempts = first_gamma(epsilon), 0, 0
    while True:
        attempts += 1
        expansion = _expansion(epsilon, gamma, points.shape[1], attempts)
        (one, other, weight), pairs, measured, stretch, excess = _lightest_forest(metric, quadtree, expansion)
        evaluations += measured
        total = float(weight.sum())
        lower_bound = (total - excess) / stretch
        if excess == 0 or total <= (1 + epsilon) * lower_bound * (1 - _ROUNDING):
            break
        gamma *= 4
    one, other = distinct[quadtree.position[one]], distinct[quadtree.position[other]]
    edges = Edges(
        np.concatenate([np.minimum(one, other), first[repeats]]),
        np.concatenate([np.maximum(one, other), repeats]),
        np.concatenate([weight, np.zeros(len(repeats))]),
    )
    return ApproximateTree(edges, lower_bound * (1 - _ROUNDING), evaluations, pairs, gamma, attempts)


def first_gamma(epsilon: float) -> float:
    return 8 * _levels(epsilon)


def _levels(epsilon: float) -> int:
    """Return the paper's λ: after so many halvings, cells are small enough for any pair."""
    return max(1, math.ceil(2 - math.log2(epsilon)))


def _expansion(epsilon: float, gamma: float, dimensions: int, attempt: int) -> Expansion:
    # A level halves both nodes along every axis. Later attempts lift both limits, so some attempt has no excess.
    depth = 2 * dimensions * (_levels(epsilon) + 1) * attempt
    cells = math.ceil(min(gamma / epsilon, _MOST_CELLS_AT_FIRST * attempt))
    return Expansion(1 + epsilon / 2, depth, cells)


def _lightest_forest(
    metric: Minkowski, quadtree: Quadtree, expansion: Expansion
) -> tuple[list[np.ndarray], int, int, float, float]:
    """Fold the pairs' edges into their minimum spanning tree a batch at a time, so that memory stays linear."""
    count = len(quadtree.points)
    forest = [np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)]
    pairs, evaluations, stretch, excess = 0, 0, 1.0, 0.0
    batch = max(_SMALLEST_BATCH, _EDGES_PER_POINT * count)
    for edges, tally in pair_edges(quadtree, metric.formula, metric.p, expansion, batch):
        one, other, weight = (np.concatenate(parts) for parts in zip(forest, edges, strict=True))
        kept = forest_rows(count, one, other, weight, np.arange(len(weight)))
        forest = [one[kept], other[kept], weight[kept]]
        pairs, evaluations = pairs + len(edges.weight), evaluations + tally.evaluations
        stretch, excess = max(stretch, tally.stretch), excess + tally.excess
    return forest, pairs, evaluations, stretch, excess
