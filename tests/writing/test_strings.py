import csv
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spark_mst import InputError, minimum_spanning_tree

WORDS = ["kitten", "=1+1", "kitten", 'a,"b"\n1,2', "", " pad ", "a;b;c;d;e;f", "x\ty", "12", "Köln", "#1", "東京"]


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"word": WORDS}).to_parquet("in.parquet")

    def command(line, engine="local"):
        outcome = cli(*line.split(), "--engine", engine)
        assert (outcome.code, "Warning" in outcome.err) == (0, False), outcome.err
        return outcome

    return command


def saved(path):
    if path.endswith(".parquet"):
        return pd.read_parquet(path).astype(str).to_dict("records")
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def ends(edges):
    return {(edge[end], edge[f"{end}_string"]) for edge in edges for end in ("src", "dst")}


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_strings_follow_the_released_columns_and_every_reader_passes_over_them(run, suffix):
    words = "in.parquet --metric levenshtein"
    guarded = [f"'{word}" if word == "=1+1" and suffix != "parquet" else word for word in WORDS]
    assert "--with-strings adds" in run(f"run {words} -o plain.{suffix}").err
    run(f"run {words} --with-strings -o tree.{suffix}")
    run(f"cluster {words} -k 3 --with-strings -o clusters.{suffix}")
    run(f"partition {words} -k 1 --with-strings -o parts.{suffix} --edges edges.{suffix}")
    tree = saved(f"tree.{suffix}")
    assert list(tree[0]) == ["src", "dst", "weight", "src_string", "dst_string"]
    assert [dict(list(edge.items())[:3]) for edge in tree] == saved(f"plain.{suffix}")
    for table in ("clusters", "parts"):
        assert [row["string"] for row in saved(f"{table}.{suffix}")] == guarded
        run(f"run {words} --algorithm mfc --labels {table}.{suffix}")
    for edges in (f"tree.{suffix}", f"edges.{suffix}"):
        assert ends(saved(edges)) == {(str(row), word) for row, word in enumerate(guarded)}
        run(f"verify {words} {edges}")
        run(f"run {words} --extend {edges}")
        run(f"cluster {edges} -k 3 -o again.csv --overwrite")
        again = {row["id"]: row["cluster"] for row in saved("again.csv")}
        assert again == {row["id"]: row["cluster"] for row in saved(f"clusters.{suffix}")}


@pytest.mark.parametrize("letters", ["A", "AB", "ACGT", "ACGTé", "".join(map(chr, range(0x4E00, 0x4E00 + 256)))])
def test_hamming_gives_its_strings_back(letters):
    words = ["".join(row) for row in np.random.default_rng(0).choice([*letters, "-"], (40, 70))]
    edges = minimum_spanning_tree(words, metric="hamming", missing="-").with_strings()
    assert ends(edges.to_dict("records")) == set(enumerate(words))


@pytest.mark.filterwarnings("ignore::spark_mst.InputWarning")
@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (iter(["a", "ab"]), {"metric": "levenshtein"}, {(0, "a"), (1, "ab")}),
        (["a", "ab"], {"metric": lambda a, b: 1}, {(0, "a"), (1, "ab")}),
        (pd.Series(["a", "ab"], ["q", "p"]), {"metric": "levenshtein"}, {("q", "a"), ("p", "ab")}),
        (["abc", "x", "abd"], {"metric": "hamming", "skip_bad_rows": True}, {(0, "abc"), (2, "abd")}),
    ],
)
def test_each_id_gets_its_own_string(data, options, expected, tmp_path):
    tree = minimum_spanning_tree(data, **options)
    assert ends(tree.with_strings().to_dict("records")) == expected
    tree.save(tmp_path / "tree.parquet", with_strings=True)
    assert ends(pd.read_parquet(tmp_path / "tree.parquet").to_dict("records")) == expected


def test_strings_that_are_not_there_are_refused(cli, tmp_path):
    (path := tmp_path / "in.txt").write_text("1\n12\n")
    done = cli("run", path, "--with-strings", "--engine", "local")
    assert (done.code, "is read as points" in done.err) == (2, True)
    tree = minimum_spanning_tree(path, metric="levenshtein")
    assert tree.with_clusters(2).to_dict("list") == {"item": ["1", "12"], "cluster": [0, 1]}
    with pytest.raises(InputError, match="pickled"):
        pickle.loads(pickle.dumps(tree)).with_strings()
    path.write_text("3\n4\n5\n")
    with pytest.raises(InputError, match="has changed"):
        tree.with_strings()


def test_spark_saves_the_same_strings(run, spark):
    for engine in ("local", "spark"):
        run(f"run in.parquet --metric levenshtein --with-strings -o {engine}.csv", engine)
    assert Path("spark.csv").read_bytes() == Path("local.csv").read_bytes()
