import csv
import json
import tracemalloc

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist, pdist, squareform

from spark_mst.cli import main
from spark_mst.job import solve as solving
from spark_mst.reports.runs import parse_run
from spark_mst.reports.sweep import code
from spark_mst.reports.sweep.config import read_sweep
from tests.reachability import reach_tree

CYCLES = """
algorithm = ["mpc", "boruvka"]
epsilon = [0.5, 0.1]
seeds = [0, 1]
[[data]]
dataset = "cycles"
n = 60
cycles = 4
"""
ON_FILE = 'epsilon = 0.1\n[[data]]\npath = "points.csv"\n'


class Workspace:
    """Runs `sweep` as a user does, and records what it solves."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.output, self.solved = folder, folder / "out", []
        self.before_solve = lambda: None
        solve = solving.solve

        def recording(source, options, *rest):
            self.before_solve()
            self.solved.append(options)
            return solve(source, options, *rest)

        monkeypatch.setattr(solving, "solve", recording)

    def configure(self, text):
        path = self.folder / "grid.toml"
        path.write_text('engine = "local"\n' + text)
        return path

    def sweep(self, text, *flags):
        self.solved.clear()
        return main(["sweep", str(self.configure(text)), "--output", str(self.output), *flags])

    def write_points(self, seed):
        points = np.random.default_rng(seed).integers(100, 1000, (30, 3))
        np.savetxt(self.folder / "points.csv", points, "%d", ",", header="a,b,c", comments="")
        return points

    @property
    def reports(self):
        return [json.loads(path.read_text()) for path in sorted(self.output.glob("*.json"))]


@pytest.fixture
def space(tmp_path, monkeypatch):
    return Workspace(tmp_path, monkeypatch)


def minimum_weight(points, metric="euclidean"):
    return pytest.approx(minimum_spanning_tree(cdist(points, points, metric)).sum())


def test_a_grid_gives_one_report_a_run_and_a_table(space):
    assert space.sweep(CYCLES) == 0
    runs = sorted(
        (report["algorithm"], report["sweep"]["options"].get("epsilon"), report["seed"]) for report in space.reports
    )
    expected = [("boruvka", None), ("mpc", 0.1), ("mpc", 0.5)]
    assert runs == [(*setting, seed) for setting in expected for seed in (0, 1)]
    assert {report["exact_weight"] for report in space.reports} == {60 + 4 - 2}
    assert main(["report", str(space.output), "--output", str(space.folder / "table.csv")]) == 0
    table = list(csv.DictReader((space.folder / "table.csv").read_text().splitlines()))
    assert [(row["input"], row["seeds"]) for row in table] == [("cycles (cycles=4)", "2")] * 3
    assert all(1 <= float(row["true_ratio_max"]) <= 1 + float(row["epsilon"] or 0) for row in table)


@pytest.mark.parametrize("name", ["cities", "uniform", "gaussians", "nested", "cycles"])
def test_data_in_memory_give_what_their_files_give(space, name):
    data, report = str(space.folder / "data.csv"), space.folder / "run.json"
    reading = {"cities": ["--metric", "haversine"], "cycles": ["--kind", "matrix"]}.get(name, [])
    assert main(["dataset", name, "--n", "50", "--seed", "3", "--output", data]) == 0
    options = ["--epsilon", "0.2", "--seed", "3", "--engine", "local", "--report", str(report)]
    assert main(["run", data, *reading, *options]) == 0
    assert space.sweep(f'data = "{name}"\nn = 50\nseeds = 3\nepsilon = 0.2') == 0
    single, (swept,) = json.loads(report.read_text()), space.reports
    assert all(single[key] == swept[key] for key in ("weight", "lower_bound", "rounds", "metric"))


def test_an_ablation_includes_the_default_and_traces_what_can_be_traced(space):
    grid = 'data = "uniform"\nn = 50\nalgorithm = ["mpc", "exact"]\nlevels = ["default", 1]\ntrace = true'
    assert space.sweep(grid) == 0
    found = {
        (report["algorithm"], report.get("options", {}).get("levels"), "trace" in report) for report in space.reports
    }
    assert found == {("mpc", None, True), ("mpc", 1, True), ("exact", None, False)}


def test_cycles_take_memory_linear_in_n(space):
    tracemalloc.start()
    try:
        assert space.sweep('data = "cycles"\nn = 30000\nepsilon = 0.3') == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert space.reports[0]["exact_weight"] == 30000 - 1
    assert peak < 30000**2 / 5


def test_an_interrupted_sweep_resumes(space):
    def interrupt_after_two():
        if len(space.reports) == 2:
            raise KeyboardInterrupt

    space.before_solve = interrupt_after_two
    assert space.sweep(CYCLES) == 130
    first = space.reports
    space.before_solve = lambda: None
    assert space.sweep(CYCLES) == 0
    assert len([options for options in space.solved if options.algorithm != "exact"]) == 4
    assert len(space.reports) == 6
    assert all(report in space.reports for report in first)
    assert space.sweep(CYCLES) == 0
    assert space.solved == []


def test_a_damaged_report_is_made_again(space):
    space.sweep(CYCLES)
    next(space.output.glob("*.json")).write_text('{"format_version": 1')
    assert space.sweep(CYCLES) == 0
    assert (len(space.solved), len(space.reports)) == (1, 6)


def test_changed_data_and_reading_options_are_run_again(space):
    for seed, line, metric in ((0, "", "euclidean"), (1, "", "euclidean"), (1, 'metric = "chebyshev"', "chebyshev")):
        points = space.write_points(seed)
        assert space.sweep(ON_FILE + line) == 0
        (report,) = space.reports
        assert report["exact_weight"] == minimum_weight(points, metric)


def test_an_edited_algorithm_is_run_again(space, monkeypatch):
    algorithm = space.folder / "package" / "algorithms" / "mpc" / "driver.py"
    algorithm.parent.mkdir(parents=True)
    monkeypatch.setattr("spark_mst.fingerprint.files", lambda name: space.folder / "package")
    monkeypatch.setattr(code, "source_fingerprint", code.source_fingerprint.__wrapped__)
    for source, runs in (("ROUNDS = 1", 1), ("ROUNDS = 1", 0), ("ROUNDS = 2", 1)):
        algorithm.write_text(source)
        space.sweep('data = "cycles"\nn = 9')
        assert (len(space.solved), len(space.reports)) == (runs, 1)


def test_data_that_change_during_a_run_give_no_report(space):
    space.write_points(0)
    space.before_solve = lambda: (space.folder / "points.csv").write_text("a,b,c\n1,2,3\n4,5,7\n")
    assert space.sweep(ON_FILE) == 1
    assert space.reports == []


def test_the_folder_holds_the_current_grid_and_loses_nothing(space):
    space.sweep(CYCLES)
    everything = space.reports
    (space.output / "mine.json").write_text("{}")
    space.sweep(CYCLES.replace("[0, 1]", "[1]") + 'label = "four"')
    (space.output / "mine.json").unlink()
    assert space.solved == []
    assert [(report["input"], report["seed"]) for report in space.reports] == [("four", 1)] * 3
    space.sweep(CYCLES)
    assert (space.solved, space.reports) == ([], everything)


def test_the_exact_weight_can_be_added_later(space):
    points = space.write_points(0)
    space.sweep("true_ratio = false\n" + ON_FILE)
    assert ([options.algorithm for options in space.solved], space.reports[0]["exact_weight"]) == (["mpc"], None)
    space.sweep(ON_FILE)
    assert [options.algorithm for options in space.solved] == ["exact"]
    assert space.reports[0]["exact_weight"] == minimum_weight(points)


def test_maximum_and_minimum_trees_keep_their_own_exact_weights(space):
    (space.folder / "graph.csv").write_text("src,dst,weight\na,b,1\nb,c,2\na,c,4\n")
    assert space.sweep('data = "graph.csv"\nalgorithm = ["exact", "boruvka"]\nmaximum = [false, true]') == 0
    found = sorted((report["maximum"], report["weight"], report["exact_weight"]) for report in space.reports)
    assert found == [(False, 3, 3)] * 2 + [(True, 6, 6)] * 2


def test_each_number_of_samples_keeps_its_own_exact_weight_and_label(space):
    matrix = squareform(pdist(space.write_points(0)))
    assert space.sweep("min_samples = [2, 5]\n" + ON_FILE) == 0
    found = {report["min_samples"]: report["exact_weight"] for report in space.reports}
    assert found == pytest.approx({k: sum(edge[0] for edge in reach_tree(matrix, k)) for k in (2, 5)})
    plain = {key: value for key, value in space.reports[0].items() if key != "sweep"}
    assert parse_run(plain, space.output).setting.variant == f"min_samples={plain['min_samples']}"


def test_refused_runs_are_recorded_and_lose_no_others(space, capsys):
    (space.folder / "points.csv").write_text("a,b\n1,2\n3,nan\n")
    assert space.sweep('data = ["points.csv", "uniform"]\nn = 40\nepsilon = 0.1\nmachine_words = [2, 100000]') == 1
    assert [(report["n"], report["machine_words"]) for report in space.reports] == [(40, 100000)]
    refused = json.loads((space.output / "sweep.index").read_text())["refused"]
    assert sorted("points.csv" in message for message in refused.values()) == [False, True, True]
    capsys.readouterr()
    assert main(["report", str(space.output)]) == 0
    assert "3 of 4 runs were refused" in capsys.readouterr().err


def test_a_newer_folder_is_left_alone(space, capsys):
    space.output.mkdir()
    (space.output / "sweep.index").write_text('{"format_version": 2}')
    assert space.sweep(CYCLES) == main(["report", str(space.output)]) == 2
    assert capsys.readouterr().err.count("Upgrade spark-mst") == 2
    assert [path.name for path in space.output.iterdir()] == ["sweep.index"]


def test_spark_gives_the_same_run_in_a_report_of_its_own(space, spark):
    grid = 'data = "cycles"\nn = 30\nepsilon = 0.9\ntrue_ratio = false'
    space.sweep(grid)
    (local,) = space.reports
    assert space.sweep(grid, "--engine", "spark") == 0
    (on_spark,) = space.reports
    assert (local["engine"], on_spark["engine"]) == ("local", "spark")
    assert (local["weight"], local["rounds"]) == (on_spark["weight"], on_spark["rounds"])


def test_options_that_do_not_apply_collapse(space):
    text = 'data = "uniform"\nalgorithm = ["mpc", "boruvka", "exact"]\nepsilon = [1, 1.0, 0.1]\n'
    points = read_sweep(space.configure(text + 'schedule = ["adaptive", "paper"]')).points
    assert [point.options.algorithm for point in points] == ["mpc"] * 4 + ["boruvka", "exact"]


def test_a_data_table_overrides_the_top(space):
    text = 'delta = 0.5\nn = 9\nseeds = [1, 2]\n[[data]]\ndataset = "uniform"\n[[data]]\ndataset = "cycles"\n'
    points = read_sweep(space.configure(text + "n = 7\nmachine-words = 99\ndata_seed = 5")).points
    found = [(point.data.n, point.data.seed, point.options.delta, point.options.machine_words) for point in points]
    assert found == [(9, 1, 0.5, None), (9, 2, 0.5, None), (7, 5, None, 99), (7, 5, None, 99)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n = 5", "there is no data"),
        ("data = [", "not valid TOML"),
        ("data = 3", "either a path, or a dataset"),
        ('data = "uniform"\nepsilons = 0.1', "Did you mean epsilon?"),
        ('data = "uniform"\nepsilon = [0.1, -1]', "epsilon must be"),
        ('data = "uniform"\nepsilon = "0.1"', "epsilon must be"),
        ('data = "uniform"\nepsilon = []', "empty list"),
        ('data = "uniform"\nalgorithm = "prim"', "'prim' is unknown"),
        ('data = "uniform"\nalgorithm = "boruvka"\nschedule = "fast"', "'fast' is unknown"),
        ('data = "uniform"\nseeds = [0, 1.5]', "seed must be"),
        ('data = "uniform"\nseeds = 1\nseed = 2', "given twice"),
        ('data = "uniform"\ndelta = 0.5\nmachine_words = 9', "only one"),
        ('data = "uniform"\ntrue_ratio = 1', "true or false"),
        ('data = ["uniform", "cycles"]\nn = 2', "data 2: A cycle has"),
        ('data = ["uniform", "absent.csv"]', "no file at"),
        ('data = "grid.toml"\nn = 5', "all the data are files"),
        ('[[data]]\ndataset = "uniform"\ncycles = 2', "'cycles' is unknown here"),
        ('[[data]]\ndataset = "uniform"\ntrue_ratio = false', "Move it above"),
        ('[[data]]\ndataset = "uniform"\nlabel = 3', "label must be"),
        ('[[data]]\npath = "grid.toml"\nmetric = "nearness"', "'nearness' is unknown"),
        ('[[data]]\npath = "grid.toml"\nmetric = ["cosine"]', "metric"),
        ('[[data]]\npath = "grid.toml"\ncolumns = 1979-05-27', "columns"),
        ('data = [{dataset = "uniform", label = "x"}, {dataset = "gaussians", label = "x"}]', "share the label"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(space, capsys, text, message):
    assert space.sweep(text) == 2
    error = capsys.readouterr().err
    assert message in error
    assert "grid.toml" in error
    assert not space.output.exists()
