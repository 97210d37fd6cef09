"""Results too large for the driver get, on the executors, the answers that the driver would have given."""

import numpy as np
import pandas as pd
import pytest

from spark_mst import InputError, minimum_spanning_tree
from spark_mst.graphs import gathering

POINTS = "id,x,y\na,0,0\nb,3,0\nc,3,4\nd,3,5\ne,9,9\n"
GRAPH = "src,dst,weight\n1,2,5\n2,1,-3\n2,3,1\n1,3,2\n7,8,1\n9,9,0\n1,2,7\n1,2,8\n"


def tied_graph():
    random = np.random.default_rng(0)
    src, dst = random.integers(0, 30, (2, 30))
    return pd.DataFrame({"src": src, "dst": dst, "weight": random.integers(1, 4, 30)})


@pytest.fixture
def nothing_gathered(monkeypatch):
    return lambda: monkeypatch.setattr(gathering, "gather", lambda *_: pytest.fail("the driver gathered the tree"))


@pytest.fixture
def verify_both_ways(cli, driver_rows, tmp_path, monkeypatch):
    def run(name, data, edges, rows, *options):
        (tmp_path / name).write_text(data)
        (tmp_path / "tree.csv").write_text("src,dst,weight\n" + edges.replace(" ", "\n") + "\n")
        command = ["verify", tmp_path / name, tmp_path / "tree.csv", "--quiet", *options]
        expected = cli(*command, "--engine", "local")
        driver_rows(rows)
        monkeypatch.setattr("spark_mst.verification.check_tree", lambda *_: pytest.fail("the driver checked the tree"))
        found = cli(*command)
        assert found == expected, found.err
        return expected

    return run


@pytest.mark.graphframes
def test_k_clusters_of_ties_need_no_checkpoint_directory_and_leave_the_settings(
    graph_spark, driver_rows, nothing_gathered
):
    expected = minimum_spanning_tree(tied_graph()).clusters(9)
    tree = minimum_spanning_tree(tied_graph(), spark=graph_spark)
    driver_rows(0)
    nothing_gathered()
    settings = graph_spark.sql("SET").collect()
    assert sorted(tree.clusters(9).collect()) == sorted(expected.itertuples(False))
    assert graph_spark.sql("SET").collect() == settings
    assert graph_spark.sparkContext.getCheckpointDir() is None


@pytest.mark.graphframes
def test_the_command_cuts_at_thresholds(cli, graph_spark, driver_rows, nothing_gathered, tmp_path):
    tied_graph().to_csv(tmp_path / "in.csv", index=False)
    command = ["cluster", tmp_path / "in.csv", "--maximum", "--threshold", "2.5,9", "--min-cluster-size", 3]
    expected = cli(*command, "--output", tmp_path / "local.csv", "--engine", "local")
    driver_rows(0)
    nothing_gathered()
    found = cli(*command, "--output", tmp_path / "spark.csv")
    assert found.code == 0, found.err
    assert (tmp_path / "spark.csv").read_text() == (tmp_path / "local.csv").read_text()
    assert found.out.splitlines()[-3:-1] == expected.out.splitlines()[-3:-1]


@pytest.mark.graphframes
def test_verify_passes_a_tree_of_points(graph_spark, verify_both_ways):
    done = verify_both_ways("in.csv", POINTS, "a,b,3 a,c,5 c,d,1 e,d,7.211102550927978", 0)
    assert (done.code, done.out.split()[-1]) == (0, "1.065741")


@pytest.mark.graphframes
def test_verify_names_every_fault(graph_spark, verify_both_ways):
    done = verify_both_ways("in.txt", "a b\nb c\nx\ny\n", "0,1,0.5 1,0,0.25 1,2,1 2,9,1", 0, "--metric", "jaccard")
    assert done.code == 1
    assert [word for word in ("names 9", "1 more like it", "cycle", "0 and 3") if word not in done.out] == []


@pytest.mark.graphframes
def test_verify_measures_strings(graph_spark, verify_both_ways):
    assert verify_both_ways("in.txt", "cat\ncart\ndög\n", "0,1,1 0,2,3", 0, "--metric", "levenshtein").code == 0


def test_verify_joins_edges_that_do_not_fit_to_vertices_that_do(verify_both_ways):
    done = verify_both_ways("in.csv", GRAPH, "1,2,-3 3,1,2 3,9,0 9,9,0", 7, "--maximum")
    assert [word for word in ("(3, 9) is not an edge", "is 8.0", "7 and 8") if word not in done.out] == []


def test_what_needs_the_driver_is_refused_with_the_remedy(spark, driver_rows):
    tree = minimum_spanning_tree(tied_graph(), spark=spark)
    driver_rows(10)
    for export in (tree.linkage, tree.to_newick, tree.to_scipy, tree.to_networkx):
        with pytest.raises(InputError, match=r"raise the Spark setting spark\.mst\.driverRows"):
            export()
    with pytest.raises(InputError, match="Give --threshold instead"):
        tree.clusters(9, min_cluster_size=2)
    driver_rows("many")
    with pytest.raises(InputError, match="whole number of rows"):
        tree.clusters(9)
    driver_rows(100)
    assert tree.to_newick() == minimum_spanning_tree(tied_graph()).to_newick()
