import numpy as np
import pytest
from matplotlib.figure import Figure

from spark_mst import InputError, minimum_spanning_tree

# Two groups that part at 1.5, a third that parts from them at 20, and a stray.
LINE = np.array([0, 1, 2, 3.5, 4.5, 5.5, 25.5, 26.5, 28.5, 31.5, 99])[:, None]


def width_at(outline, level):
    across = np.linspace(*outline.get_extents().intervalx, 2001)
    return outline.contains_points(np.column_stack([across, np.full(2001, level)])).sum() * (across[1] - across[0])


@pytest.mark.parametrize(("selection", "selected"), [("eom", [6, 4]), ("leaf", [4, 3, 3])])
def test_the_condensed_tree_is_as_wide_as_its_clusters_and_marks_the_selected(selection, selected):
    above, below = Figure().subplots(2)
    tree = minimum_spanning_tree(LINE, min_samples=1)
    tree.plot(ax=(above, below), method="hdbscan", min_cluster_size=3, selection=selection)
    shapes = below.collections[0]
    outlines = shapes.get_paths()
    for level, widths in {21: [10], 10: [4, 6], 2.5: [3, 6], 1.2: [3, 3]}.items():
        assert sorted(filter(None, (round(width_at(outline, level)) for outline in outlines))) == widths

    colours = [tuple(dot.get_color()) for dot in above.get_legend().legend_handles]
    fills = list(map(tuple, shapes.get_facecolor()))
    marked = [outlines[fills.index(colour)].get_extents() for colour in colours[:-1]]
    assert [box.width for box in marked] == pytest.approx(selected)
    numbers = {label.get_text(): label.get_position()[0] for label in below.get_xticklabels()}
    assert numbers == pytest.approx({str(at): box.intervalx.mean() for at, box in enumerate(marked)})
    assert (fills[0], above.get_legend().get_texts()[-1].get_text()) == (colours[-1], "noise (1)")


def test_similarities_have_no_condensed_tree():
    with pytest.raises(InputError, match="similarities"):
        minimum_spanning_tree([(0, 1, 2.0)], kind="edges", maximum=True).plot(method="hdbscan")


@pytest.mark.parametrize("edges", ["a,b,0\nb,c,0\nd,e,1\nf,f,0\n", "a,a,0\n", "a,b,1e-9\nb,c,1\nc,d,1e-3\n"])
def test_the_command_draws_it_for_equal_items_and_forests(cli, tmp_path, edges):
    (path := tmp_path / "in.csv").write_text(f"src,dst,weight\n{edges}")
    options = ["--method", "hdbscan", "--min-cluster-size", 2, "--engine", "local"]
    assert cli("cluster", path, *options, "--plot", tmp_path / "c.svg").code == 0
    assert "Condensed tree" in (tmp_path / "c.svg").read_text()
