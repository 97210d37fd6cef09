import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

from spark_mst import InputError, minimum_spanning_tree
from tests.clustering import hdbscan_oracle as oracle

random = np.random.default_rng(0)
# Whole numbers, so with ties and repeats.
POINTS = np.vstack([random.normal(centre, 3, (25, 2)).round() for centre in (0, 14, 40)] + [[[90, -60]]])
TABLE = pd.DataFrame(POINTS, columns=["x", "y"]).assign(id=[f"p{row:02}" for row in range(len(POINTS))])
TEXT = TABLE.to_csv(index=False)
COLUMNS = ["id", "cluster", "probability", "outlier_score"]


def check(found, min_samples, *cut):
    labels, probabilities, scores = oracle.hdbscan(oracle.mutual_reachability(cdist(POINTS, POINTS), min_samples), *cut)
    assert labels.max() > 0
    assert oracle.groups(found["cluster"]) == oracle.groups(labels)
    assert found["probability"].tolist() == pytest.approx(probabilities)
    assert found["outlier_score"].tolist() == pytest.approx(scores)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", (5, 5)),
        ("--min-cluster-size 8", (8, 8)),
        ("--min-cluster-size 3 --min-samples 2 --selection leaf", (2, 3, "leaf")),
        ("--min-cluster-size 3 --selection leaf --selection-epsilon 20", (3, 3, "leaf", 20)),
        ("--min-cluster-size 3 --max-cluster-size 20", (3, 3, "eom", 0, 20)),
    ],
)
def test_the_command_saves_hdbscans_columns_and_reports_its_settings(on_text, tmp_path, options, expected):
    done = on_text("cluster", TEXT, f"--method hdbscan {options} --output c.tsv --report r.json")
    assert "Warning" not in done.err
    found, report = pd.read_csv(tmp_path / "c.tsv", sep="\t"), json.loads((tmp_path / "r.json").read_text())
    assert list(found) == COLUMNS
    check(found, *expected)
    assert (report["method"], report["min_samples"], report["min_cluster_size"]) == ("hdbscan", *expected[:2])
    assert [(cut["clusters"], cut["noise"]) for cut in report["cuts"]] == [
        (found["cluster"].max() + 1, (found["cluster"] < 0).sum())
    ]


@pytest.mark.parametrize("saved", ["tree.csv", "tree.parquet"])
def test_a_saved_tree_is_cut_again_to_the_bit_without_a_distance(cli, on_text, tmp_path, saved):
    on_text("run", TEXT, f"--min-samples 4 --output {saved}")
    on_text("cluster", TEXT, "--method hdbscan --min-samples 4 --min-cluster-size 7 --output fresh.csv")
    again = cli("cluster", saved, "--method=hdbscan", "--min-cluster-size=7", "-o", "again.csv", "--engine=local")
    assert re.search(r"Distances: +0\n", again.out)
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "fresh.csv").read_text()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TEXT, "--method dbscan", "Choose one of: single, hdbscan"),
        (TEXT, "--method hdbscan --k 3", "--k belongs to single linkage"),
        (TEXT, "--method hdbscan --threshold 3", "--threshold belongs to single linkage"),
        (TEXT, "--k 3 --selection eom", "Add --method hdbscan"),
        (TEXT, "--k 3 --selection-epsilon 0", "Add --method hdbscan"),
        (TEXT, "--k 3 --allow-single-cluster", "Add --method hdbscan"),
        (TEXT, "--method hdbscan --selection best", "Choose one of: eom, leaf"),
        (TEXT, "--method hdbscan --selection-epsilon -1", "0 or more"),
        (TEXT, "--method hdbscan --selection leaf --max-cluster-size 9", "Give only one"),
        (TEXT, "--method hdbscan --min-cluster-size 1", "from 2"),
        (TEXT, "--method hdbscan --min-cluster-size 77", "more than the number of items, 76"),
        (TEXT, "--method hdbscan --algorithm mfc", "--min-samples"),
        ("src,dst,weight\n1,2,5\n", "--method hdbscan --maximum", "similarities"),
        ("src,dst,weight\n1,2,-5\n", "--method hdbscan", "an edge of weight -5"),
    ],
    ids=lambda value: value[:50],
)
def test_a_bad_request_exits_2_and_saves_nothing(on_text, tmp_path, data, options, message):
    done = on_text("cluster", data, f"{options} --output c.csv")
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]


def test_a_tree_gives_the_inputs_rows_with_hdbscans_columns():
    rows = minimum_spanning_tree(TABLE, min_samples=3).with_clusters(method="hdbscan", selection="leaf")
    assert list(rows) == ["x", "y", *COLUMNS]
    check(rows, 3, 5, "leaf")


@pytest.mark.filterwarnings("ignore::spark_mst.InputWarning")
def test_whole_probabilities_stay_floats_beside_a_skipped_row():
    tree = minimum_spanning_tree(np.array([[0], [0], [9], [9], [np.nan]]), min_samples=2, skip_bad_rows=True)
    rows = tree.with_clusters(method="hdbscan", min_cluster_size=2)
    assert [rows[name].dtype.kind for name in COLUMNS[1:]] == ["i", "f", "f"]


def test_a_tree_without_core_distances_warns():
    with pytest.warns(UserWarning, match="build it with min_samples=4"):
        check(minimum_spanning_tree(POINTS).clusters(method="hdbscan", min_cluster_size=4), 1, 4)


def test_spark_gives_the_same_and_refuses_what_its_driver_cannot_hold(on_text, spark, driver_rows, tmp_path):
    with minimum_spanning_tree(POINTS, min_samples=1, spark=spark) as tree:
        check(tree.clusters(method="hdbscan").toPandas().sort_values("id"), 1, 5)
        driver_rows(75)
        with pytest.raises(InputError, match="condensed tree works on the driver, and 76 rows"):
            tree.clusters(method="hdbscan")
    assert "condensed tree works on the driver" in on_text("cluster", TEXT, "--method hdbscan", "spark").err


def test_a_giant_cluster_and_crumbs_come_with_advice(cli, tmp_path):
    np.save(tmp_path / "digits.npy", digits := load_digits().data)
    done = cli("cluster", tmp_path / "digits.npy", "--k", 10, "--engine", "local", "--quiet")
    assert re.search(r"1,788 of the 1,797 items.*--method hdbscan.*--min-cluster-size", " ".join(done.err.split()))
    tree = minimum_spanning_tree(digits)
    for cut in ({"k": 10}, {"threshold": 27}):
        with pytest.warns(UserWarning, match='giant cluster.*method="hdbscan" on a tree built with min_samples=5'):
            tree.with_clusters(**cut)


@pytest.mark.filterwarnings("error")
def test_healthy_cuts_come_with_none():
    uneven = minimum_spanning_tree(np.r_[np.arange(950), 2000 + np.arange(50), 5000][:, None])
    for cut in ({"k": 1}, {"k": 3}, {"threshold": 5}, {"threshold": [5, 2000]}, {"threshold": 0.5}):
        uneven.clusters(**cut)
    minimum_spanning_tree([(end, end + 1, 1) for end in [*range(200), 500]], kind="edges").clusters(2)
