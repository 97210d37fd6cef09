"""Point sets that are hard on geometric methods, and a plain Kruskal to hold them to."""

import math

import numpy as np
from scipy.sparse import coo_array, csgraph


def _halves(points, scales, shifts=(0.0, 0.0)):
    side = np.arange(len(points))[:, None] % 2
    return points * np.take(scales, side) + np.take(shifts, side)


def _lines(rng, count, dimensions):
    points = np.zeros((count, dimensions))
    points[:, 0] = np.linspace(1, 0, count)
    points[::2, -1] += 5
    return points


def _grid(rng, count, dimensions):
    side = int(np.ceil(count ** (1 / dimensions)))
    return np.column_stack(np.unravel_index(rng.permutation(side**dimensions)[:count], (side,) * dimensions)) + 1.0


def _apart_on_one_axis(rng, count, dimensions):
    points = rng.random((count, dimensions)) * 1e-30
    points[::2, 0] += 1
    return points


CLOUDS = {
    "uniform": lambda rng, n, d: rng.random((n, d)),
    "clusters": lambda rng, n, d: rng.normal(size=(9, d))[rng.integers(9, size=n)] + rng.normal(size=(n, d)) / 100,
    "duplicates": lambda rng, n, d: rng.random((7, d))[rng.integers(7, size=n)],
    "identical": lambda rng, n, d: np.ones((n, d)),
    "grid": _grid,
    "small integers": lambda rng, n, d: rng.integers(1, 6, (n, d)).astype(float),
    "offset": lambda rng, n, d: rng.random((n, d)) + 1e13,
    "huge": lambda rng, n, d: rng.random((n, d)) * 1e200,
    "tiny": lambda rng, n, d: rng.random((n, d)) * 1e-200,
    "subnormal": lambda rng, n, d: rng.integers(1, 50, (n, d)) * 5e-324,
    "huge and tiny": lambda rng, n, d: _halves(rng.random((n, d)), (1e200, 1e-200)),
    "every scale": lambda rng, n, d: rng.normal(size=(n, d)) * 10 ** rng.uniform(-250, 250, (n, 1)),
    "last digits": lambda rng, n, d: _halves(rng.random((n, d)), (1e-15, 1e-15), (0.0, 1.0)),
    "opposite": lambda rng, n, d: _halves(rng.normal(size=(n, d)), (1e-4, 1e-4), (-1.0, 1.0)),
    "weights that round alike": _apart_on_one_axis,
    "parallel lines": _lines,
}


def cloud(name, count, dimensions, seed=0):
    return CLOUDS[name](np.random.default_rng(seed), count, dimensions)


def kruskal(metric, items):
    """Return the sorted (weight, low, high) of the tree, from every pair's `metric.paired` value."""
    low, high = np.triu_indices(len(items), 1)
    along = {"axis": 0} if isinstance(items, np.ndarray) else {}
    weight = metric.paired(items.take(low, **along), items.take(high, **along))
    order = np.argsort(weight, kind="stable")
    low, high, weight = low[order], high[order], weight[order]
    label, tree = np.arange(len(items)), []
    for start in range(0, len(low), 1024):
        for edge in start + np.flatnonzero(label[low[start : start + 1024]] != label[high[start : start + 1024]]):
            if label[low[edge]] != label[high[edge]]:
                label[label == label[high[edge]]] = label[low[edge]]
                tree.append((float(weight[edge]), int(low[edge]), int(high[edge])))
    return tree


def spanning_weight(metric, points, edges):
    """Check that the edges are a spanning tree with true weights, and return their sum."""
    low, high, weight = edges
    graph = coo_array((np.ones(len(low)), (low, high)), shape=(len(points),) * 2)
    assert (len(low), csgraph.connected_components(graph, directed=False)[0]) == (len(points) - 1, 1)
    assert (low < high).all()
    assert weight.tolist() == metric.paired(points[low], points[high]).tolist()
    return math.fsum(weight)


def listed(edges):
    return sorted(zip(edges.weight.tolist(), edges.low.tolist(), edges.high.tolist(), strict=True))
