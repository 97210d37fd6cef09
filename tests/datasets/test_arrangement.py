import itertools

import networkx as nx
import numpy as np
import pytest

from spark_mst.datasets import make_dataset
from spark_mst.datasets.arrangement import adjacent_cells
from spark_mst.errors import InputError


def test_cells_are_joined_where_one_line_alone_parts_them():
    generator = np.random.default_rng(3)
    slope, intercept = np.sort(generator.normal(size=9))[::-1], generator.normal(size=9)
    # Every cell has a corner, and the four cells at a corner differ only in their sides of its two lines.
    cells = set()
    for one, other in itertools.combinations(range(9), 2):
        heights = slope * (intercept[other] - intercept[one]) / (slope[one] - slope[other]) + intercept
        sides = heights < heights[one]
        for sides[[one, other]] in itertools.product([False, True], repeat=2):
            cells.add(tuple(sides))
    expected, found = nx.Graph(), nx.Graph()
    for one, other in itertools.combinations(cells, 2):
        if len(differing := np.flatnonzero(np.not_equal(one, other))) == 1:
            expected.add_edge(one, other, line=differing[0])
    for line, (below, above) in enumerate(zip(*adjacent_cells(slope, intercept), strict=True)):
        found.add_edges_from(zip(below, above, strict=True), line=line)
    assert nx.is_isomorphic(found, expected, edge_match=dict.__eq__)


@pytest.mark.parametrize("lines", [1, 2, 60])
def test_the_graph_has_an_arrangements_size_and_a_weight_a_line(lines):
    edges = make_dataset("arrangement", lines, seed=5).data.to_pandas()
    graph = nx.from_pandas_edgelist(edges, "src", "dst")
    assert sorted(graph) == list(range(1 + lines * (lines + 1) // 2))
    assert graph.size() == lines**2
    assert nx.is_connected(graph)
    assert edges.weight.between(1, 1000).all()
    assert (edges.weight.value_counts() % lines == 0).all()


def test_a_count_of_vertices_given_for_lines_is_refused():
    with pytest.raises(InputError, match="counts lines"):
        make_dataset("arrangement", 100_000)
