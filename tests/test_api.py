import dataclasses
import gc
import inspect
import logging
import pickle

import pandas as pd
import pytest

from spark_mst import InputError, SparkMstError, minimum_spanning_tree
from spark_mst.cli.arguments import Reading, Solving
from spark_mst.options import RunOptions
from spark_mst.reading.options import ReadOptions
from tests.front import prim_weight, random_points, read_edges, write_points

POINTS = random_points(60, 3)


@pytest.fixture
def frame(spark):
    return spark.createDataFrame([(row, *map(float, point)) for row, point in enumerate(POINTS)], ["id", "x", "y", "z"])


def cached(spark):
    gc.collect()
    return set(spark.sparkContext._jsc.getPersistentRDDs())


def test_every_option_is_a_keyword_and_a_flag():
    for options, flags in ((RunOptions, Solving), (ReadOptions, Reading)):
        names = {field.name for field in dataclasses.fields(options)} - {"color"}  # That one is the picture's.
        assert names == {field.name for field in dataclasses.fields(flags)} | {"maximum"}
        assert names <= set(inspect.signature(minimum_spanning_tree).parameters)


def test_an_array_gives_a_pandas_tree_silently(capsys, caplog):
    with caplog.at_level(logging.INFO, "spark_mst"):
        tree = minimum_spanning_tree(POINTS, epsilon=0.1)
    assert isinstance(tree.edges, pd.DataFrame)
    assert list(tree.edges) == ["src", "dst", "weight"]
    assert tree.edges.weight.sum() == pytest.approx(tree.weight)
    assert tree.lower_bound <= prim_weight(POINTS) <= tree.weight <= 1.1 * tree.lower_bound
    assert (tree.report["algorithm"], tree.report["engine"]) == ("mpc", "local")
    assert capsys.readouterr() == ("", "")
    assert "few distances are computed" in caplog.text


def test_a_path_is_read_and_the_tree_saved_and_pickled(tmp_path):
    with minimum_spanning_tree(write_points(tmp_path / "p.csv", POINTS)) as tree:
        tree.save(tmp_path / "t.csv")
    assert sum(weight for _, _, weight in read_edges(tmp_path / "t.csv")) == pytest.approx(prim_weight(POINTS))
    assert pickle.loads(pickle.dumps(tree)).edges.equals(tree.edges)
    with pytest.raises(InputError, match="already exists"):
        tree.save(tmp_path / "t.csv")


def test_a_forest_keeps_its_isolated_vertices(tmp_path):
    tree = minimum_spanning_tree(pd.DataFrame({"src": ["a", "z"], "dst": ["b", "z"], "weight": [2.0, 0.0]}))
    assert tree.vertices["id"].tolist() == ["a", "b", "z"]
    with pytest.warns(UserWarning, match=r"no edge \(z\)"):
        tree.save(tmp_path / "t.csv")


@pytest.mark.parametrize("keywords", [{"engine": "gpu"}, {"epsilon": 0}, {"metric": "taxi"}, {"machine_words": 1}])
def test_bad_keywords_are_value_errors(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        minimum_spanning_tree(POINTS, **keywords)


def test_a_checkpoint_in_process_answers_the_same_call_and_refuses_another(tmp_path):
    first = minimum_spanning_tree(POINTS, checkpoint_dir=tmp_path)
    assert minimum_spanning_tree(POINTS, checkpoint_dir=tmp_path).edges.equals(first.edges)
    with pytest.raises(InputError, match="input size was 60 and is now 59"):
        minimum_spanning_tree(POINTS[1:], checkpoint_dir=tmp_path)


def test_spark_input_gives_the_same_edges_and_closing_frees_them(spark, frame):
    before, settings = cached(spark), spark.sql("SET").collect()
    with minimum_spanning_tree(frame) as tree:
        assert sorted(map(tuple, tree.edges.collect())) == sorted(
            minimum_spanning_tree(POINTS).edges.itertuples(index=False, name=None)
        )
    assert cached(spark) <= before
    assert spark.sql("SET").collect() == settings
    assert tree.weight == pytest.approx(prim_weight(POINTS))
    with pytest.raises(SparkMstError, match="closed"):
        tree.edges.count()
    with pytest.raises(InputError, match="without Spark"):
        minimum_spanning_tree(frame, engine="local")


def test_data_lives_as_long_as_the_edges_and_derived_frames_outlive_it(spark):
    before = cached(spark)
    edges = minimum_spanning_tree(POINTS, spark=spark).edges
    assert cached(spark) - before
    weights = edges.select("weight")
    del edges
    assert cached(spark) <= before
    assert sum(row.weight for row in weights.collect()) == pytest.approx(prim_weight(POINTS))
