from types import SimpleNamespace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from spark_mst import minimum_spanning_tree
from tests.front import prim_weight, random_points, read_edges


@pytest.fixture(scope="session")
def job(tmp_path_factory):
    """A folder of Parquet parts, the options of the main job, and the tree of a clean run in this process."""
    folder = tmp_path_factory.mktemp("job")
    points = random_points(1500)
    table = pa.table({"id": [f"p{row}" for row in range(len(points))], "x": points[:, 0], "y": points[:, 1]})
    (folder / "points").mkdir()
    for part in range(3):
        pq.write_table(table.slice(500 * part, 500), folder / "points" / f"part-{part}.parquet")
    tree = minimum_spanning_tree(folder / "points", epsilon=0.1)
    tree.save(folder / "clean.csv")
    minimum = prim_weight(points)
    assert tree.lower_bound <= minimum <= tree.weight <= 1.1 * tree.lower_bound
    return SimpleNamespace(
        input=folder / "points",
        arguments=[folder / "points", "--epsilon", "0.1"],
        edges=read_edges(folder / "clean.csv"),
        report=tree.report,
        minimum=minimum,
    )
