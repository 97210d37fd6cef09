"""Borůvka's rounds: every component takes its lightest edge out, until one component is left.

Each point remembers its few nearest neighbours, which answer most rounds. A point searches again only once they have
all joined its component, and then only if it could still beat the component's best edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spark_mst.kernels.kdtree.build import Tree, build_tree
from spark_mst.kernels.kdtree.geometry import Geometry
from spark_mst.kernels.kdtree.repeats import first_copies
from spark_mst.kernels.kdtree.search import NONE, new_packet, new_space
from spark_mst.kernels.kdtree.steps import (
    NEIGHBOURS,
    choose,
    join,
    new_fresh,
    new_neighbours,
    no_choices,
    relabel,
    search_leaves,
)
from spark_mst.kernels.kdtree.workers import node_tasks, workers_for
from spark_mst.kernels.simd.float_lanes import WIDTH

LARGEST_COUNT = 2**31 - 1 - WIDTH  # Slots are int32.

_SAMPLE_STRIDE = 7


class SpanningTree(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    weight: np.ndarray
    evaluations: int


def spanning_tree(
    points: np.ndarray, geometry: Geometry, threads: int, cores: np.ndarray | None = None, tree: Tree | None = None
) -> SpanningTree:
    """Return the edges that Kruskal's algorithm takes in the order (weight, smaller row, larger row), unsorted.

    An edge weighs at least the `cores` of its ends. `tree` is that of the points, if it has been built.
    """
    rows = np.arange(len(points))
    # A few repeats do no harm, so a sample decides whether to look for them all.
    sample = first_copies(points[::_SAMPLE_STRIDE])
    if 32 * np.count_nonzero(sample != rows[: len(sample)]) <= len(sample):
        return _grow(points, geometry, threads, cores, tree)
    first = first_copies(points if cores is None else np.column_stack([points, cores]))
    distinct, repeats = np.flatnonzero(first == rows), np.flatnonzero(first != rows)
    low, high, weight, evaluations = _grow(points[distinct], geometry, threads, _of(cores, distinct), None)
    low, high = distinct[low], distinct[high]
    # A repeat joins the first row that is as near as a copy. With cores, or after underflow, that may be no copy.
    least = np.zeros(len(points)) if cores is None else cores
    is_as_near = weight == least[high]
    np.minimum.at(rows, high[is_as_near], low[is_as_near])
    return SpanningTree(
        np.concatenate([low, rows[first[repeats]]]),
        np.concatenate([high, repeats]),
        np.concatenate([weight, least[repeats]]),
        evaluations,
    )


def _of(cores: np.ndarray | None, rows: np.ndarray) -> np.ndarray | None:
    return None if cores is None else cores[rows]


def _grow(
    points: np.ndarray, geometry: Geometry, threads: int, cores: np.ndarray | None, tree: Tree | None
) -> SpanningTree:
    count, dimensions = points.shape
    edges = max(count - 1, 0)
    low, high, weight = np.empty(edges, np.int64), np.empty(edges, np.int64), np.empty(edges)
    if count < 2:
        return SpanningTree(low, high, weight, 0)
    with workers_for(count, threads) as spread:
        space = new_space(tree or build_tree(points, spread), geometry, cores)
        neighbours, choices, tasks = new_neighbours(count), no_choices(count), node_tasks(len(space.tree.right))

        def search_nodes(first: int, last: int, idle: int) -> tuple[np.ndarray, int]:
            packet = new_packet(dimensions, NEIGHBOURS if idle == NONE else 1)
            fresh = new_fresh(last - first)
            finders, evaluations = search_leaves(space, neighbours, choices, packet, fresh, first, last, idle)
            return fresh.finders[:finders], evaluations

        components, idle, evaluations = count, NONE, 0
        listed = np.empty(0, np.int32)  # The points whose lists last.
        while components > 1:
            listed = listed[: choose(space, neighbours, choices, listed)]
            finders, measured = zip(*spread(search_nodes, [(*task, idle) for task in tasks]), strict=True)
            evaluations += sum(measured)
            found = np.concatenate(finders)
            choose(space, neighbours, choices, found)
            listed = np.concatenate([listed, found])
            parent, done = np.arange(components), count - components
            components = join(space, choices, idle, parent, low[done:], high[done:], weight[done:])
            sizes = np.zeros(components, np.int64)
            relabel(space, parent, sizes)
            # The others' edges halve the count without it, and the largest component has the longest border to search.
            idle, choices = int(sizes.argmax()), no_choices(components)
    return SpanningTree(low, high, weight, evaluations)
