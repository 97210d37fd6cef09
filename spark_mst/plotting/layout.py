"""Places for vertices, from the tree's edges alone.

Each branch gets a wedge in proportion to its leaves, and its edge points along the middle of that wedge, so no two
edges cross. The trees of a forest are set in rows, largest first.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array, identity
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import spsolve_triangular

from spark_mst.plotting.relaxing import GAP, relaxed, roomy_lengths
from spark_mst.plotting.scene import Scene, straight


def layout_scene(count: int, ends: np.ndarray, weights: np.ndarray, radii: np.ndarray | None = None) -> Scene:
    """With `radii`, in units of the least, the vertices are circles that keep clear of each other and of the edges."""
    trees, tree = connected_components(_graph(count, ends), directed=False)
    roots = np.unique(tree, return_index=True)[1]
    # From the vertex that splits the leaves most evenly, no wedge is wider than a half-plane.
    is_leaf = (np.bincount(ends.ravel(), minlength=count) < 2).astype(float)
    sizes = _Rooted(count, ends, roots).below(np.ones(count) / (4 * count) + is_leaf)
    central = np.flatnonzero(2 * sizes > sizes[roots][tree])
    central = central[np.lexsort((sizes[central], tree[central]))]
    rooted = _Rooted(count, ends, central[np.unique(tree[central], return_index=True)[1]])

    parent = rooted.parent
    leaves = rooted.below(np.isin(np.arange(count), parent, invert=True).astype(float))
    by_parent = np.argsort(parent, kind="stable")
    before = np.cumsum(leaves[by_parent]) - leaves[by_parent]
    offset = np.empty(count)  # The leaves under a vertex's earlier siblings.
    offset[by_parent] = before - before[np.searchsorted(parent[by_parent], parent[by_parent])]
    offset[parent == count] = 0
    angle = 2 * np.pi * (rooted.above(offset) + leaves / 2) / leaves[rooted.roots][tree]

    length = np.zeros(count)
    child = np.where(parent[ends[:, 0]] == ends[:, 1], ends[:, 0], ends[:, 1])
    if radii is None:
        # Short trunks and long side branches fill the page, where equal edges would leave a few thin brushes.
        lengths = _lengths(weights) * (0.25 + np.log(leaves[parent[child]] / leaves[child]).clip(max=2.5))
    else:
        lengths = roomy_lengths(ends, _lengths(weights), radii)
    length[child] = lengths
    points = np.column_stack([rooted.above(length * np.cos(angle)), rooted.above(length * np.sin(angle))])
    if radii is not None:
        points = relaxed(points, ends, lengths, radii)
    if trees > 1:
        points = _in_rows(points, tree, np.full(count, 0.5) if radii is None else radii + GAP)
    elif count > 1:
        points = points @ np.linalg.eigh(np.cov(points.T))[1][:, ::-1]  # A page is wider than it is high.
    return replace(straight(points, ends, "edges not to scale"), has_room=radii is not None)


class _Rooted:
    """A forest whose roots hang from one more vertex, numbered `count`."""

    def __init__(self, count: int, ends: np.ndarray, roots: np.ndarray) -> None:
        hung = np.concatenate([ends, np.column_stack([roots, np.full(len(roots), count)])])
        order, parent = breadth_first_order(_graph(count + 1, hung), count, directed=False)
        self.roots, self.parent, self._order = roots, parent[:count], order[1:]
        place = np.argsort(self._order)
        children = np.flatnonzero(self.parent < count)
        # In this order parents come first, so sums along the edges are triangular systems.
        links = _graph(count, np.column_stack([place[children], place[self.parent[children]]]))
        self._system, self._place = csr_array(identity(count) - links), place

    def above(self, values: np.ndarray) -> np.ndarray:
        """Sum `values` over the path from each vertex to its root."""
        return spsolve_triangular(self._system, values[self._order], lower=True)[self._place]

    def below(self, values: np.ndarray) -> np.ndarray:
        """Sum `values` over each vertex's branch."""
        return spsolve_triangular(csr_array(self._system.T), values[self._order], lower=False)[self._place]


def _graph(count: int, ends: np.ndarray) -> csr_array:
    return coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), (count, count)).tocsr()


def _lengths(weights: np.ndarray) -> np.ndarray:
    """Heavier is longer, within limits, so that neither zero weights nor one huge weight hides the shape."""
    positive = weights[weights > 0]
    typical = np.median(positive) if len(positive) else 1.0
    return np.sqrt(weights.clip(typical / 16, typical * 64) / typical)


def _in_rows(points: np.ndarray, tree: np.ndarray, margins: np.ndarray) -> np.ndarray:
    order = np.argsort(tree, kind="stable")
    starts = np.flatnonzero(np.diff(tree[order], prepend=-1))
    low = np.minimum.reduceat((points - margins[:, None])[order], starts)
    size = np.maximum.reduceat((points + margins[:, None])[order], starts) - low
    tallest_first = np.argsort(-size[:, 1], kind="stable")
    width, height = size[tallest_first].T
    left = np.cumsum(width) - width
    row_width = max(width.max(), np.sqrt(1.5 * (width * height).sum()))
    _, first, row = np.unique(left // row_width, return_index=True, return_inverse=True)
    corner = np.empty_like(size)
    corner[tallest_first] = np.column_stack([left - left[first][row], -np.cumsum(height[first])[row]])
    return points - low[tree] + corner[tree]
