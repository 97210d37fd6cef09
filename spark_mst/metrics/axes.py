"""Principal axes, and how many of them pay. They decide how fast pairs are ruled out, and never which edges are found.

A point's first coordinates along orthonormal axes, with the length of the rest as one more, are its sketch. Two
sketches are no farther apart than their points.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_WIDTHS = (8, 14, 22, 30, 46, 64, 96, 128, 192, 256)
_WIDEST_COARSE = 46
#: The most that a point takes: the sketch in float64, and further coordinates in float32.
MOST_SKETCH_WORDS = _WIDEST_COARSE + 1 + (_WIDTHS[-1] + 3) // 2
#: Up to here, a product that stays in registers beats BLAS.
MOST_FUSED_TERMS = 100
_FITTED, _TRIAL_ROWS, _TRIAL_COLUMNS = 768, 96, 1536
_GLANCE = 96
# Points that spread evenly over this share of their dimensions, or over so many, gain nothing.
_EVEN_SHARE, _EVEN_DIMENSIONS = 0.85, 400
_MOST_SKEW = 1e-12
# A forecast is rough, so axes must promise to cost less than this share.
_CLEAR_GAIN = 0.85


class Axes(NamedTuple):
    vectors: np.ndarray  # A column each.
    coarse: int  # So many go into the matrix product. If there are more, all check the pairs that it leaves.


def product_cost(dimensions: int) -> float:
    """Return what a pair costs in a matrix product. This and the next two are in nanoseconds, as measured."""
    return 0.021 * (dimensions + 2) + (0.1 if dimensions + 2 <= MOST_FUSED_TERMS else 0.6)


def check_cost(width: int) -> float:
    return 12 + 0.07 * width


def weighing_cost(dimensions: int) -> float:
    return 30 + 0.6 * dimensions


def choose_axes(draw: Callable[[int], np.ndarray], count: int, pairs: int, neighbours: int = 1) -> Axes | None:
    """Return the axes that make so many pairs of `count` points cheapest, if any do. `draw` gives a random sample."""
    glance = draw(_GLANCE)
    dimensions = glance.shape[1]
    widths = [width for width in _WIDTHS if width + 1 <= 0.8 * dimensions]
    if not widths or _spreads_over(glance, min(_EVEN_SHARE * dimensions, _EVEN_DIMENSIONS)):
        return None
    sample = draw(_FITTED + _TRIAL_ROWS + _TRIAL_COLUMNS)
    vectors = _principal_axes(sample[:_FITTED], widths[-1])
    if not np.linalg.norm(vectors.T @ vectors - np.eye(widths[-1])) < _MOST_SKEW:
        return None
    # The more points there are, the nearer are the neighbours that a pair has to beat. The law is fitted.
    left = dict(zip(widths, _shares_left(sample[_FITTED:], vectors, widths), strict=True))
    left = {width: share * 1.5 * (neighbours * _TRIAL_COLUMNS / count) ** 0.2 for width, share in left.items()}

    def cost(coarse: int, fine: int) -> float:
        projecting = count / pairs * dimensions * (2 * product_cost(coarse) + product_cost(fine) * (fine > coarse))
        checking = left[coarse] * check_cost(fine) * (fine > coarse)
        return projecting + product_cost(coarse + 1) + checking + left[fine] * weighing_cost(dimensions)

    choices = [(coarse, fine) for coarse in widths for fine in widths if coarse <= min(fine, _WIDEST_COARSE)]
    coarse, fine = min((pair for pair in choices if _words(*pair) <= dimensions), key=lambda pair: cost(*pair))
    pays = cost(coarse, fine) < _CLEAR_GAIN * product_cost(dimensions)
    return Axes(np.ascontiguousarray(vectors[:, :fine]), coarse) if pays else None


def sketch(along: np.ndarray, squared_lengths: np.ndarray, width: int) -> np.ndarray:
    """Return the sketches of points with these coordinates along the axes."""
    kept = along[:, :width]
    return np.column_stack([kept, np.sqrt(np.maximum(squared_lengths - squares(kept), 0))])


def squares(points: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", points, points)


def _words(coarse: int, fine: int) -> int:
    return coarse + 1 + (fine + 3) // 2 * (fine > coarse)


def _spreads_over(points: np.ndarray, dimensions: float) -> bool:
    """In k even dimensions, the product of two centred points has a mean square of 1 / k of their lengths'."""
    differences = points[::2] - points[1::2]
    products = differences @ differences.T
    between = products[np.triu_indices(len(products), 1)]
    return bool(np.square(products.diagonal().mean()) >= dimensions * np.square(between).mean())


def _principal_axes(points: np.ndarray, count: int) -> np.ndarray:
    """One step of subspace iteration from some of the points, then the best order within that subspace."""
    points = points - points.mean(axis=0)
    if points.shape[1] <= 2 * count:
        return np.linalg.eigh(points.T @ points)[1][:, : -count - 1 : -1]
    basis = np.linalg.qr(points.T @ (points @ points[:count].T))[0]
    along = points @ basis
    return basis @ np.linalg.eigh(along.T @ along)[1][:, ::-1]


def _shares_left(points: np.ndarray, vectors: np.ndarray, widths: list[int]) -> list[float]:
    """Return for each width the share of pairs whose sketches are as near as the first one's nearest neighbour."""

    def squared_chords(of: np.ndarray) -> np.ndarray:
        lengths = squares(of)
        return lengths[:_TRIAL_ROWS, None] + lengths[_TRIAL_ROWS:] - 2 * of[:_TRIAL_ROWS] @ of[_TRIAL_ROWS:].T

    points = points.astype(np.float32)
    nearest = squared_chords(points).min(axis=1, keepdims=True)
    along, lengths = points @ vectors.astype(np.float32), squares(points)
    return [float(np.mean(squared_chords(sketch(along, lengths, width)) <= nearest)) for width in widths]
