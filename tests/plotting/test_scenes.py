from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from spark_mst.errors import InputError
from spark_mst.plotting.choice import check_drawable
from spark_mst.plotting.globe import globe_scene, unit_vectors
from spark_mst.plotting.layout import layout_scene
from spark_mst.plotting.plane import plane_scene

NO_EDGES = np.empty((0, 2), np.int64)


def places(*degrees):
    return unit_vectors(*np.radians(degrees).T)


def cross(one, other):
    def side(line, point):
        (x, y), (u, v) = line[1] - line[0], point - line[0]
        return x * v - y * u

    return side(one, other[0]) * side(one, other[1]) < -1e-12 and side(other, one[0]) * side(other, one[1]) < -1e-12


PARENTS = {
    "random": lambda generator, children: generator.integers(0, children),
    "stars": lambda generator, children: generator.integers(0, np.minimum(children, 3)),
    "broom": lambda generator, children: np.minimum(children - 1, generator.integers(38, 41, len(children))),
}


@pytest.mark.parametrize("has_circles", [False, True])
@pytest.mark.parametrize(("shape", "trees"), [*((shape, 1) for shape in PARENTS), ("random", 7), ("random", 60)])
def test_a_layout_keeps_vertices_apart_and_edges_uncrossed(shape, trees, has_circles):
    generator = np.random.default_rng(trees)
    children = np.arange(trees, 60)
    ends = generator.permutation(60)[np.column_stack([PARENTS[shape](generator, children), children])]
    radii = generator.choice([1, 1, 1, 2, 4], 60) if has_circles else None
    scene = layout_scene(60, ends, generator.integers(-1, 9, len(ends)).astype(float), radii)
    assert (pdist(scene.points) > (pdist(radii[:, None], lambda a, b: a[0] + b[0]) if has_circles else 1e-6)).all()
    assert not any(cross(*pair) for pair in combinations(scene.segments, 2))


def test_a_projection_keeps_the_distances_within_a_tilted_plane():
    generator = np.random.default_rng(0)
    flat = generator.random((30, 2))
    scene = plane_scene(flat @ np.linalg.qr(generator.normal(size=(9, 2)))[0].T * 1e200, NO_EDGES)
    ratios = np.linalg.norm(np.diff(scene.points, axis=0), axis=1) / np.linalg.norm(np.diff(flat, axis=0), axis=1)
    assert ratios == pytest.approx(ratios[0])
    assert "100% of the variance" in scene.caption


def test_an_edge_over_the_date_line_does_not_cross_the_world_map():
    scene = globe_scene(
        places((0, 170), (5, -170), (0, 0), (0, 180), *((0, east) for east in range(-150, 180, 30))),
        np.array([[0, 1], [2, 3]]),
    )
    assert "Equal Earth" in scene.caption
    assert np.linalg.norm(np.diff(scene.segments, axis=1), axis=2).max() < 0.05
    assert set(scene.edge_of_segment) == {0, 1}


def test_a_region_has_north_up_and_east_right_even_on_the_date_line():
    west, east, north = globe_scene(places((-17, 178), (-17, -178), (-14, 178)), NO_EDGES).points
    assert 0 < east[0] - west[0] < 0.1
    assert north[1] > west[1]


def test_a_huge_input_is_refused():
    with pytest.raises(InputError, match=r"big\.csv has 3,000,000 rows"):
        check_drawable("big.csv", 3_000_000, None, "auto")
