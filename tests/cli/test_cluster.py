import json
import re
from functools import partial

import pandas as pd
import pytest

# Two groups, which lie 6 apart, and a stray point.
POINTS = "id,x\n007,0\nb,1\nfar,30\nc,3\nd e,9\nf,10\n"
GRAPH = "src,dst,weight\n1,2,5\n2,1,-3\n2,3,1\n1,3,2\n7,8,1\n9,9,0\n"


@pytest.fixture
def cluster(on_text):
    return partial(on_text, "cluster")


def test_k_clusters_are_saved_in_the_order_of_the_input_with_their_dendrogram(cluster, tmp_path):
    done = cluster(POINTS, "--k 3 --output c.csv --newick c.nwk")
    assert re.search(r"Clusters: +3, the largest of size 3\n", done.out)
    assert "Warning" not in done.err
    assert (tmp_path / "c.csv").read_text() == "id,cluster\n007,0\nb,0\nfar,2\nc,0\nd e,1\nf,1\n"
    assert (tmp_path / "c.nwk").read_text() == "(far:20,(('d e':1,f:1):5,(c:2,(007:1,b:1):1):4):14);\n"


def test_thresholds_give_a_column_and_a_line_of_the_report_each(cluster, tmp_path):
    done = cluster(POINTS, "--threshold 0.5,2 --threshold 6 --min-cluster-size 2 --output c.parquet --report r.json")
    assert re.search(r"Clusters at 2: +2, the largest of size 3; noise: 1\n", done.out)
    assert pd.read_parquet(tmp_path / "c.parquet").drop(columns="id").to_dict("list") == {
        "cluster_0.5": [-1] * 6,
        "cluster_2": [0, 0, -1, 0, 1, 1],
        "cluster_6": [0, 0, -1, 0, 0, 0],
    }
    cuts = json.loads((tmp_path / "r.json").read_text())["cuts"]
    assert [(cut["threshold"], cut["clusters"], cut["noise"]) for cut in cuts] == [(0.5, 0, 6), (2, 2, 1), (6, 1, 1)]


def test_an_infinite_threshold_gives_a_graphs_components(cluster, tmp_path):
    assert cluster(GRAPH, "--threshold inf --output c.csv --report r.json --plot c.png").code == 0
    assert pd.read_csv(tmp_path / "c.csv")["cluster"].tolist() == [0, 0, 0, 1, 1, 2]
    report = json.loads((tmp_path / "r.json").read_text(), parse_constant=pytest.fail)
    assert [(cut["threshold"], cut["clusters"]) for cut in report["cuts"]] == [("inf", 3)]


def test_maximum_joins_what_is_at_least_so_similar(cluster, tmp_path):
    assert cluster(GRAPH, "--maximum --threshold 2 --output c.csv").code == 0
    assert (tmp_path / "c.csv").read_text() == "id,cluster\n1,0\n2,0\n3,0\n7,1\n8,2\n9,3\n"


def test_a_saved_tree_is_cut_again_without_its_input(cli, cluster, tmp_path):
    cluster(POINTS, "--k 3 --output direct.csv")
    cli("run", "in.csv", "--output", "tree.csv", "--engine", "local")
    cluster((tmp_path / "tree.csv").read_text(), "--k 3 --output again.csv")
    direct, again = (sorted((tmp_path / name).read_text().splitlines()) for name in ("direct.csv", "again.csv"))
    assert direct == again


def test_an_approximate_tree_warns_even_when_quiet(cluster):
    done = cluster(POINTS, "--k 2 --algorithm wspd --quiet")
    assert done.code == 0
    assert "says nothing about its clusters" in done.err


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (POINTS, "--k 2 --min-cluster-size 2", ["clusters: 2", "noise, in grey: 1", "d e"]),
        (GRAPH, "--threshold -1", ["clusters: 5", "threshold -1"]),
        (GRAPH, "--k 3 --maximum", ["clusters: 3"]),
        ("id,x\n$a$,1\n", "--k 1", ["clusters: 1", "$a$"]),
    ],
)
def test_the_picture_tells_the_cut(cluster, tmp_path, data, options, words):
    assert cluster(data, f"{options} --plot c.svg").code == 0
    picture = (tmp_path / "c.svg").read_text()
    assert [word for word in [*words, "Merged at weight"] if word not in picture] == []


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (POINTS, "", "Say where to cut"),
        (POINTS, "--k 2 --threshold 1", "Give only one"),
        (POINTS, "--k 7", "Give --k 6 or less"),
        (POINTS, "--threshold 1,near", "takes numbers"),
        (POINTS, "--threshold nan", "must be a number"),
        (POINTS, "--k 3 --min-cluster-size 2", "the most is 2"),
        (POINTS, "--k 2 --newick in.csv --overwrite", "input"),
        (GRAPH, "--k 2", "has 3 components"),
        (GRAPH, "--k 3 --newick c.nwk", "Add 3 to every weight"),
        (GRAPH, "--k 3 --newick c.nwk --maximum", "similarities"),
        (GRAPH, "--k 3 --epsilon 0.1", "needs the distances between all items"),
    ],
)
def test_a_bad_request_exits_2_and_saves_nothing(cluster, tmp_path, data, options, message):
    done = cluster(data, f"{options} --output c.csv")
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_spark_saves_the_same_files(cluster, spark, tmp_path):
    for engine in ("local", "spark"):
        assert (
            cluster(POINTS, f"--k 3 --output {engine}.csv --newick {engine}.nwk --plot {engine}.png", engine).code == 0
        )
    for suffix in ("csv", "nwk", "png"):
        assert (tmp_path / f"spark.{suffix}").read_bytes() == (tmp_path / f"local.{suffix}").read_bytes()


def test_spark_writes_columns_named_for_thresholds_to_an_address(cluster, spark, tmp_path):
    assert cluster(POINTS, f"--threshold 1.5,2e-9 --output {(tmp_path / 'c.parquet').as_uri()}", "spark").code == 0
    saved = pd.read_parquet(tmp_path / "c.parquet").set_index("id")
    assert saved.loc["d e"].to_dict() == {"cluster_1.5": 1, "cluster_2e-09": 3}
