import numpy as np
from matplotlib.figure import Figure

from spark_mst.graph.arrays import Graph
from spark_mst.plotting import groups


def test_a_cluster_below_the_merges_shown_is_drawn_over_their_block():
    count, members = 3 * groups.MOST_MERGES, 100
    vertices = np.arange(count)
    path = Graph(count, vertices[:-1], vertices[1:], 1.0 * vertices[1:])
    axes = Figure().subplots()
    groups._dendrogram(path, np.where(vertices < members, 0, -1), 1, (), axes, {}, {})
    blocks = axes.collections[-1]
    assert blocks.get_facecolor().tolist() == groups.PALETTE[[-1, 0]].tolist()
    assert blocks.get_paths()[-1].get_extents().size.tolist() == [members, members - 1]
