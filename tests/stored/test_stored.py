"""What users stored with a release must open in every later one. Never rewrite the files in a version's folder."""

import json
import shutil
from pathlib import Path

import pytest

OPTIONS = ("--epsilon", "0.5", "--alpha", "4", "--iterations", "1")


@pytest.fixture(params=sorted(Path(__file__).parent.glob("v*")), ids=lambda folder: folder.name)
def stored(request, tmp_path, monkeypatch):
    """Work in a copy of a version's folder, and return its run's report."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "stored"))
    return json.loads(Path("report.json").read_text())


@pytest.mark.parametrize("tree", ["tree.csv", "tree.parquet"])
def test_a_stored_tree_verifies_and_reads_back_as_itself(cli, stored, tree):
    assert cli("verify", "points.csv", tree, "--engine", "local").code == 0
    assert cli("run", tree, "--engine", "local", "--output", "again.csv").code == 0
    assert Path("again.csv").read_text() == Path("tree.csv").read_text()


def test_a_stored_report_and_sweep_give_tables(cli, stored):
    single, grid = cli("report", "report.json"), cli("report", "sweep")
    assert (single.code, grid.code) == (0, 0)
    assert f" {stored['rounds']} |" in single.out
    assert " 0.5 |" in grid.out
    assert " 0.1 |" in grid.out


def test_running_a_stored_sweep_again_loses_no_report(cli, stored):
    reports = {path.read_bytes() for path in Path("sweep").glob("*.json")}
    assert cli("sweep", "grid.toml", "--output", "sweep").code == 0
    assert len(reports) == 2
    assert reports <= {path.read_bytes() for path in Path("sweep").rglob("*.json")}


@pytest.mark.parametrize("engine", ["local", "spark"])
def test_a_stored_checkpoint_resumes(cli, stored, engine, request):
    if engine == "spark":
        request.getfixturevalue("spark")
    shutil.unpack_archive(f"checkpoint-{engine}.zip", "progress")
    arguments = ("--engine", engine, "--checkpoint-dir", Path("progress").resolve(), "--output", "resumed.csv")
    code, _, err = cli("run", Path("points.csv").resolve(), *OPTIONS, *arguments)
    assert code == 0, err
    assert "Resuming from the checkpoint" in err
    assert Path("resumed.csv").read_text() == Path("tree.csv").read_text()
