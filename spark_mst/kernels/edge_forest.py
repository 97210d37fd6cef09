"""The minimum spanning forest of an edge list, by Borůvka's algorithm, which needs no sort."""

import numpy as np

from spark_mst.kernels.jit import kernel
from spark_mst.kernels.union_find import union


def forest_rows(
    vertices: int, first: np.ndarray, second: np.ndarray, weight: np.ndarray, tie: np.ndarray
) -> np.ndarray:
    """Return the rows of the minimum forest under the order (weight, tie). Loops and parallel edges are allowed."""
    ends = np.empty((len(first), 3), np.int32)
    ends[:, 0], ends[:, 1], ends[:, 2] = first, second, np.arange(len(first), dtype=np.int32)
    return _contract(vertices, ends, np.array(weight, np.float64), np.require(tie, np.int64, ["C", "W"]))


@kernel
def component_labels(vertices: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the smallest vertex of each vertex's component."""
    parent = np.arange(vertices)
    for edge in range(len(first)):
        union(parent, first[edge], second[edge])
    for vertex in range(vertices):
        parent[vertex] = parent[parent[vertex]]
    return parent


@kernel
def _contract(vertices: int, ends: np.ndarray, weight: np.ndarray, tie: np.ndarray) -> np.ndarray:
    chosen = np.empty(vertices, np.int64)
    found = 0
    edges = len(ends)
    label = np.arange(vertices).astype(np.int32)
    while edges:
        best = np.full(vertices, -1, np.int32)
        best_weight = np.full(vertices, np.inf)
        kept = 0
        for edge in range(edges):
            first, second = label[ends[edge, 0]], label[ends[edge, 1]]
            if first == second:
                continue
            row, value = ends[edge, 2], weight[edge]
            ends[kept, 0], ends[kept, 1], ends[kept, 2], weight[kept] = first, second, row, value
            for end in (first, second):
                if value <= best_weight[end] and (
                    value < best_weight[end] or best[end] < 0 or tie[row] < tie[ends[best[end], 2]]
                ):
                    best[end], best_weight[end] = kept, value
            kept += 1
        edges = kept
        parent = np.arange(vertices)
        for vertex in range(vertices):
            edge = best[vertex]
            if edge >= 0 and union(parent, int(ends[edge, 0]), int(ends[edge, 1])):
                chosen[found] = ends[edge, 2]
                found += 1
        # Dense labels keep the next sweep's look-ups in cache. A parent precedes its children.
        label = np.empty(vertices, np.int32)
        vertices = 0
        for vertex in range(len(parent)):
            if parent[vertex] != vertex:
                label[vertex] = label[parent[vertex]]
            elif best[vertex] >= 0:
                label[vertex] = vertices
                vertices += 1
    return chosen[:found]
