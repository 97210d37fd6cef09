"""`plot`, judged by what is on the drawn figure."""

import pickle
import re
from collections import Counter
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from scipy.sparse.csgraph import minimum_spanning_tree as scipy_tree
from scipy.spatial.distance import pdist, squareform

from spark_mst import InputError, minimum_spanning_tree

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
ISOLATES = pd.read_csv(Path(__file__).parents[2] / "docs/pictures/isolates.csv", keep_default_na=False)
LOCI = list(ISOLATES.columns[1:8])
# Each differs from the first at one locus.
STAR = ISOLATES.assign(**{locus: [row * (row % 7 == at) for row in range(40)] for at, locus in enumerate(LOCI)})
SITES = pd.DataFrame({"id": list("dcab"), "x": [0, 1, 3, 7], "y": [0, 1, 0, 1], "soil": ["clay", "sand", None, "clay"]})
SOILS = {"d": "clay (2)", "c": "sand (1)", "a": "no value (1)", "b": "clay (2)"}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(tree, **options):
    """Return the tree's axes, laid out."""
    figure = tree.plot(**options)
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    return options.get("ax", figure.axes[0])


def texts(axes, style="normal"):
    """Names are upright, and weights italic."""
    return [text for text in axes.texts if text.get_visible() and text.get_style() == style]


def names(axes):
    return sorted(name for text in texts(axes) for name in re.split(r", |\n", text.get_text()))


def legend(axes):
    entries = zip(axes.get_legend().legend_handles, axes.get_legend().get_texts(), strict=True)
    return {tuple(dot.get_color()): text.get_text() for dot, text in entries}


def circles(axes):
    return next(collection for collection in axes.collections if isinstance(collection, PatchCollection))


def meanings(axes):
    """Return what the legend says of the colour under each name's anchor."""
    shapes = list(zip(circles(axes).get_paths(), circles(axes).get_facecolor(), strict=True))
    return {
        text.get_text(): next(legend(axes)[tuple(colour)] for path, colour in shapes if path.contains_point(text.xy))
        for text in texts(axes)
    }


def assert_legible(axes):
    boxes = [text.get_window_extent() for text in axes.texts if text.get_visible()]
    assert [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])] == []
    assert all(axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max) for box in boxes)


@pytest.mark.parametrize("table", [ISOLATES, STAR])
def test_forty_profiles_show_every_name_and_weight_clear_of_each_other(table):
    axes = drawn(minimum_spanning_tree(table, metric="hamming", columns=LOCI), color="source")
    assert_legible(axes)
    assert names(axes) == sorted(table["isolate"])
    alike = {frozenset(re.split(r", |\n", text.get_text())) for text in texts(axes)}
    assert alike == set(table.groupby(LOCI)["isolate"].agg(frozenset))
    distances = squareform(pdist(table[LOCI].drop_duplicates(), "hamming") * 7).round()
    assert sorted(int(text.get_text()) for text in texts(axes, "italic")) == sorted(scipy_tree(distances).data)
    counts = Counter(source or "no value" for source in table["source"])
    assert sorted(legend(axes).values()) == sorted(f"{source} ({count})" for source, count in counts.items())
    assert len(circles(axes).get_paths()) == len(table.drop_duplicates([*LOCI, "source"]))
    for path in circles(axes).get_paths():
        outline = axes.transData.transform_path(path)
        assert not any(outline.intersects_bbox(text.get_window_extent()) for text in texts(axes))


def test_names_find_new_places_when_the_figure_shrinks():
    points = np.random.default_rng(0).normal(size=(40, 2)) ** 3
    left, right = Figure((16, 8)).subplots(1, 2)
    drawn(minimum_spanning_tree(points), ax=right, labels=[f"place-{row}" for row in range(40)], title="$ Mine $")
    assert (len(names(right)), left.has_data(), right.get_title()) == (40, False, "$ Mine $")
    assert_legible(right)
    right.figure.set_size_inches(8, 4)
    right.figure.draw_without_rendering()
    assert len(names(right)) > 30
    assert_legible(right)


@pytest.mark.parametrize("metric", ["levenshtein", "hamming"])
def test_strings_are_drawn_as_they_are(metric, tmp_path):
    (path := tmp_path / "words.txt").write_text("$\\x$\nKöln\n$\\x$\nЖук_\n", "utf-8")
    assert names(drawn(minimum_spanning_tree(path, metric=metric))) == ["$\\x$ ×2", "Köln", "Жук_"]


def test_a_letter_that_no_font_has_is_reported_once(tmp_path):
    with pytest.warns(UserWarning, match="No installed font has \U00020000|^$") as caught:
        minimum_spanning_tree(["a", "\U00020000"], metric="levenshtein").plot(tmp_path / "tree.svg")
    assert len(caught) == 1


@pytest.mark.parametrize(
    "color",
    [
        "SOIL",
        3,
        SITES["soil"].tolist(),
        SITES["soil"].astype("category"),
        SITES.set_index("id")["soil"].sort_index(),
        {"b": "clay", "c": "sand", "d": "clay"},
        SITES[["id", "soil"]][::-1],
    ],
)
def test_each_vertex_has_the_colour_of_its_own_value(color):
    assert meanings(drawn(minimum_spanning_tree(SITES), color=color, weights=False)) == SOILS


def test_colours_pass_over_bad_rows_and_follow_a_filtered_frame():
    table = pd.concat([SITES[:1].assign(id="z", x=np.nan, soil="peat"), SITES]).set_axis([9, 8, 7, 6, 5])
    with pytest.warns(UserWarning, match="1 bad row"):
        tree = minimum_spanning_tree(table, skip_bad_rows=True)
    for color in ("soil", table["soil"]):
        assert meanings(drawn(tree, color=color)) == SOILS


def test_numbers_get_a_bar_and_their_gaps_grey(tmp_path):
    (path := tmp_path / "in.csv").write_text("id,x,depth\na,0,2.5\nb,1,NA\nc,3,0.5\nd,7,\n")
    axes = drawn(minimum_spanning_tree(path, columns="x"), color="depth")
    bar = axes.figure.axes[1]
    assert (bar.get_xlabel(), bar.get_xlim()) == ("depth", (0.5, 2.5))
    a, b, c, d = map(tuple, circles(axes).get_facecolor())
    assert (a, c) == (pyplot.get_cmap("viridis")(1.0), pyplot.get_cmap("viridis")(0.0))
    assert legend(axes) == {b: "no value (2)"} == {d: "no value (2)"}


def test_a_legend_stays_inside_the_callers_figure():
    axes = drawn(minimum_spanning_tree(SITES), ax=Figure().subplots(), color=["a rather long category"] * 4)
    assert axes.get_legend().get_window_extent().x1 <= axes.figure.bbox.x1


def test_rare_categories_share_one_colour():
    axes = drawn(minimum_spanning_tree(np.arange(200.0)[:, None]), color=[f"_{min(row, 29)}" for row in range(200)])
    assert len(legend(axes)) == 19
    assert {"_29 (171)", "12 more (12)"} < set(legend(axes).values())


def test_clusters_are_coloured_alike_by_keyword_by_table_and_by_array():
    tree = minimum_spanning_tree(SITES)
    cut = {"threshold": 3, "min_cluster_size": 2}
    expected = {"d": "0 (3)", "c": "0 (3)", "a": "0 (3)", "b": "noise (1)"}
    for options in (cut, {"color": tree.clusters(**cut)}, {"color": [0, 0, 0, -1]}):
        axes = drawn(tree, **options)
        assert meanings(axes) == expected
        grey = next(colour for colour, meaning in legend(axes).items() if "noise" in meaning)
        assert np.ptp(grey[:3]) < 0.05


@pytest.mark.parametrize(
    ("flatness", "layout", "words"),
    [(1, "auto", "not to scale"), (1, "coordinates", "principal"), (1e-3, "auto", "principal"), (0, "tree", "not to")],
)
def test_a_projection_is_the_default_only_if_it_keeps_the_edges(flatness, layout, words):
    points = np.random.default_rng(0).random((200, 4)) * [1, 1, flatness, flatness]
    assert words in minimum_spanning_tree(points).plot(layout=layout).axes[0].get_title()


def test_trees_without_their_input_are_drawn_by_their_edges():
    assert names(drawn(pickle.loads(pickle.dumps(minimum_spanning_tree(SITES))))) == list("abcd")
    graph = nx.Graph([((0, 0), (0, 1))])
    graph.add_node((5, 5))
    found = meanings(drawn(minimum_spanning_tree(graph), color={(0, 1): "q", (5, 5): "r"}))
    assert found == {"(0, 0)": "no value (1)", "(0, 1)": "q (1)", "(5, 5)": "r (1)"}


@pytest.mark.parametrize("points", [[[1, 1]], [[1, 1], [1, 1]], [[0, 0, 0], [1e-200, 0, 0]], [[0, 0], [1e200, 0]]])
def test_one_or_two_items_are_named(points):
    assert names(drawn(minimum_spanning_tree(points))) == ["0", "1"][: len(points)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"color": "sol"}, "color names 'sol', but there is no such column"),
        ({"color": [1, 2]}, "2 values for 4 items"),
        ({"color": np.ones((4, 3))}, "one value for each item"),
        ({"color": [[1], [2], [3], [4]]}, "holds neither"),
        ({"color": {"z": 1}}, "none of the tree's ids"),
        ({"labels": pd.Series([1, 2], ["a", "a"])}, "more than once"),
        ({"color": "soil", "k": 2}, "Give only one"),
        ({"layout": "spring"}, "Choose one of"),
        ({"ax": "left"}, "Matplotlib's axes"),
        ({"path": "tree.gif"}, ".png, .svg, .pdf"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_no_figure(options, message):
    with pytest.raises(InputError, match=message):
        minimum_spanning_tree(SITES).plot(**options)
    assert pyplot.get_fignums() == []


def test_a_saved_picture_replaces_a_file_only_when_asked(tmp_path):
    (path := tmp_path / "tree.pdf").write_text("mine")
    tree = minimum_spanning_tree(SITES)
    with pytest.raises(InputError, match="overwrite=True"):
        tree.plot(path)
    assert isinstance(tree.plot(path, overwrite=True), Figure)
    assert (path.read_bytes()[:4], pyplot.get_fignums()) == (b"%PDF", [])


def test_a_spark_frame_gives_its_strings_and_its_colours(spark):
    rows = [("ACGT", "x"), ("ACGA", None), ("TTGA", "y")]
    with minimum_spanning_tree(
        spark.createDataFrame(rows, "read string, site string"), metric="hamming", columns="read"
    ) as tree:
        assert meanings(drawn(tree, color="site")) == {"ACGT": "x (1)", "ACGA": "no value (1)", "TTGA": "y (1)"}
