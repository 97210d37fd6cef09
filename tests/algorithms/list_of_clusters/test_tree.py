import math

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spark_mst.algorithms.list_of_clusters.index import bucket_size, build_index
from spark_mst.algorithms.list_of_clusters.oracle import Oracle
from spark_mst.algorithms.list_of_clusters.tree import indexed_tree
from spark_mst.errors import InputError
from spark_mst.metrics.registry import make_metric
from tests.point_clouds import CLOUDS, cloud, kruskal, listed, spanning_weight

EUCLIDEAN = make_metric("euclidean")


def check_exact(metric, raw):
    items = metric.prepare(raw)
    assert listed(indexed_tree(metric, items).edges) == kruskal(metric, items)


@pytest.mark.parametrize("name", CLOUDS)
def test_points_get_the_edges_of_kruskal(name):
    for dimensions, p in ((1, 2), (2, 1), (3, math.inf), (8, 3)):
        check_exact(make_metric("minkowski", p), cloud(name, 130, dimensions))


@given(st.lists(st.text("abc", max_size=6), min_size=1, max_size=60))
def test_strings_get_the_edges_of_kruskal(strings):
    check_exact(make_metric("levenshtein"), pa.array(strings, pa.large_string()))


@given(st.lists(st.lists(st.integers(0, 7), max_size=6), min_size=1, max_size=60))
def test_sets_get_the_edges_of_kruskal(sets):
    check_exact(make_metric("jaccard"), pa.array(sets, pa.large_list(pa.int64())))


def test_places_and_tokens_get_the_edges_of_kruskal():
    rng = np.random.default_rng(0)
    check_exact(make_metric("haversine"), rng.integers([-6, -12], [7, 13], (200, 2)) * 15.0)
    check_exact(make_metric("hamming", code_count=3, has_missing=False), rng.integers(1, 4, (200, 7)))


def test_a_function_is_called_exactly_as_often_as_counted():
    calls = []

    def around_the_clock(one, other):
        calls.append(1)
        return min((one - other) % 720, (other - one) % 720)

    metric = make_metric(around_the_clock)
    items = metric.prepare(np.random.default_rng(0).integers(0, 1440, 300).tolist())
    tree = indexed_tree(metric, items)
    assert tree.evaluations == len(calls) < 300 * 299 / 2 / 5
    assert listed(tree.edges) == kruskal(metric, items)


def test_a_function_may_round_to_float32():
    check_exact(make_metric(lambda one, other: np.float32(abs(one[0] - other[0]))), cloud("uniform", 150, 1))


def test_a_function_that_breaks_the_triangle_inequality_is_caught():
    metric = make_metric(lambda one, other: ((one - other) ** 2).sum())
    with pytest.raises(InputError, match=r"breaks the triangle inequality.*--algorithm exact"):
        indexed_tree(metric, metric.prepare(cloud("uniform", 100, 2)))


def test_each_cluster_takes_the_nearest_of_the_items_left():
    points = cloud("clusters", 300, 3)
    index = build_index(Oracle(EUCLIDEAN, points))
    assert sorted(index.position) == list(range(300))
    for start, stop in zip(index.start[:-2], index.start[1:-1], strict=True):
        distances = np.linalg.norm(points[index.position[start:]] - points[index.position[start]], axis=1)
        assert stop - start == bucket_size(300) + 1
        np.testing.assert_allclose(index.to_centre[start:stop], np.sort(distances)[: stop - start])


def test_small_batches_give_the_same_tree():
    points = cloud("uniform", 150, 6)
    assert listed(indexed_tree(EUCLIDEAN, points, entries=100).edges) == kruskal(EUCLIDEAN, points)


@pytest.mark.parametrize("name", ["uniform", "clusters", "small integers"])
def test_eta_bounds_the_excess_and_saves_distances(name):
    points = cloud(name, 400, 8)
    exact = indexed_tree(EUCLIDEAN, points)
    for eta in (0.1, 0.5, 3):
        tree = indexed_tree(EUCLIDEAN, points, eta)
        assert spanning_weight(EUCLIDEAN, points, tree.edges) <= (1 + eta) * math.fsum(exact.edges.weight)
        assert tree.evaluations < exact.evaluations


@pytest.mark.parametrize(("dimensions", "exponent"), [(2, 1.61), (5, 1.60), (10, 1.87)])
def test_distances_grow_no_faster_than_in_the_paper(dimensions, exponent):
    small, large = (indexed_tree(EUCLIDEAN, cloud("uniform", count, dimensions)).evaluations for count in (500, 2000))
    assert large / small < 4**exponent


def test_repeats_are_not_compared_with_each_other():
    assert indexed_tree(EUCLIDEAN, cloud("duplicates", 2000, 3)).evaluations < 20 * 2000
