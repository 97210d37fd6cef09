"""How a session gets GraphFrames. The only repository that Spark is shown is a folder of the real JARs."""

import re
import subprocess
import sys
from importlib.metadata import version

import pytest

from spark_mst import SparkMstError, minimum_spanning_tree
from spark_mst.spark import jars

IVY_SETTINGS = """<ivysettings><settings defaultResolver="folder"/><resolvers><filesystem name="folder">
<artifact pattern="{folder}/repository/[artifact]-[revision].[ext]"/></filesystem></resolvers></ivysettings>"""

USERS_PROGRAM = """
import os, sys
from pathlib import Path
from pyspark.sql import SparkSession
from spark_mst import SparkMstError, minimum_spanning_tree
from spark_mst.spark import jars

def attempt():
    try:
        print("edges:", minimum_spanning_tree(["cat", "cart", "dog"]).to_graphframe().edges.count())
    except SparkMstError as error:
        print("refused:", error)

os.environ["PYSPARK_PYTHON"] = sys.executable
settings = {"spark.jars.ivySettings": "ivy.xml", "spark.jars.ivy": os.path.abspath("ivy"), "spark.ui.enabled": "false"}
settings |= {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1"}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
attempt()
jars.FOLDER = Path("nowhere")
spark.conf.set("spark.mst.fetchJars", "true")
attempt()
os.rename("closed", "repository")
attempt()
"""


@pytest.mark.parametrize(
    ("spark_version", "scala_version", "build"),
    [
        ("3.5.1-amzn-0", "2.12.18", "spark3_2.12"),
        ("3.5.7", "2.13.8", "spark3_2.13"),
        ("4.1.0", "2.13.17", "spark4_2.13"),
    ],
)
def test_the_jars_match_spark_scala_and_the_python_package(spark_version, scala_version, build):
    assert jars.coordinates(spark_version, scala_version) == [
        f"io.graphframes:graphframes-{build}:{version('graphframes-py')}",
        f"io.graphframes:graphframes-graphx-{build}:{version('graphframes-py')}",
    ]


@pytest.mark.graphframes
def test_a_users_session_is_told_the_line_and_fetches_only_when_allowed(jar_files, tmp_path):
    (tmp_path / "ivy.xml").write_text(IVY_SETTINGS.format(folder=tmp_path))
    (tmp_path / "closed").mkdir()
    for file in jar_files.values():
        (tmp_path / "closed" / file.name).symlink_to(file)
    done = subprocess.run(
        [sys.executable, "-c", USERS_PROGRAM], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    own, unreachable, fetched = re.findall(r"^(?:edges|refused): .*", done.stdout, re.MULTILINE)
    line = f"`--packages {','.join(jar_files)}`"
    assert "does not have its JARs" in own
    assert "could not fetch its JARs (unresolved dependency" in unreachable
    assert line in own
    assert line in unreachable
    assert fetched == "edges: 2"


def test_a_spark_that_graphframes_has_no_jars_for_is_told_so_without_a_search(spark, monkeypatch):
    monkeypatch.setattr(type(spark), "version", property(lambda _: "4.3.0"))  # A plain value loses to a cached one.
    monkeypatch.setattr(jars, "_is_loaded", lambda _: False)
    monkeypatch.setattr(jars, "_fetch", lambda *_: pytest.fail("Spark was sent to a repository"))
    with pytest.raises(SparkMstError, match=r"to_graphframe needs .* no JARs for Spark 4\.3\.0\. Use Spark 4\.1 or"):
        minimum_spanning_tree(["cat", "cart"]).to_graphframe(spark)
