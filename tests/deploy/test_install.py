"""The package in a fresh environment outside the checkout. These tests download from the package index."""

import json
import shutil
import sys

import pyspark
import pytest

from tests.deploy.harness import ROOT, is_only_a_summary, run, variables

pytestmark = pytest.mark.deployed


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """The tests share it, as the dependencies take far longer to install than the package."""
    folder = tmp_path_factory.mktemp("environment")
    run([sys.executable, "-m", "venv", folder], folder)
    yield folder
    shutil.rmtree(folder)


def install_and_run_the_main_job(requirement, environment, job, folder):
    env = variables(environment / "bin")
    run(["pip", "uninstall", "--yes", "spark-mst"], folder, env)
    run(["pip", "install", "--quiet", "--no-compile", requirement, f"pyspark=={pyspark.__version__}"], folder, env)
    assert run(["python", "-c", "import spark_mst; print(spark_mst.__file__)"], folder, env).startswith(
        str(environment)
    )
    outputs = ["--output", "tree.csv", "--report", "report.json", "--plot", "tree.png"]
    said = run(["spark-mst", "run", *job.arguments, *outputs, "--quiet"], folder, env)
    assert is_only_a_summary(said), said
    report = json.loads((folder / "report.json").read_text())
    assert (report["engine"], report["edges"]) == ("spark", len(job.edges))
    assert report["lower_bound"] <= job.minimum <= report["weight"] <= 1.1 * report["lower_bound"]
    assert (folder / "tree.png").stat().st_size > 10_000


def test_the_wheel_runs_the_main_job(environment, job, tmp_path):
    # Building in place would leave files in the checkout, and pick up those of an earlier build.
    shutil.copytree(ROOT / "spark_mst", tmp_path / "source" / "spark_mst", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "source")
    run(["pip", "wheel", "--quiet", "--no-deps", "./source"], tmp_path)
    (wheel,) = tmp_path.glob("spark_mst-*-py3-none-any.whl")
    install_and_run_the_main_job(wheel, environment, job, tmp_path)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy of the source is not a git repository")
def test_a_git_url_runs_the_main_job(environment, job, tmp_path):
    run(["git", "clone", "--quiet", "--bare", ROOT, "clone.git"], tmp_path)
    install_and_run_the_main_job(f"git+{(tmp_path / 'clone.git').as_uri()}", environment, job, tmp_path)
