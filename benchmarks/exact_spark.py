"""The exact tree in the plane, from Parquet on Spark: ten times the points."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.euclidean import quitefast
from benchmarks.measuring import Measured, check_same_weights, measure_command
from spark_mst import minimum_spanning_tree

COUNTS = (1_000_000, 10_000_000)
WARM_UP_COUNT = 20_000


def run_on_spark(points: np.ndarray) -> Measured:
    """Run the whole command and check its tree. The value is the report."""
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(pa.table({"x": points[:, 0], "y": points[:, 1]}), Path(folder, "points.parquet"))
        command = [sys.executable, "-m", "spark_mst", "run", "points.parquet", "--master", "local[2]", "--quiet"]
        measured = measure_command([*command, "--output", "tree.parquet", "--report", "report.json"], folder)
        check_same_weights(pq.read_table(Path(folder, "tree.parquet"))["weight"].to_numpy(), quitefast(points))
        return measured._replace(value=json.loads(Path(folder, "report.json").read_text()))


def main() -> None:
    print("| Parquet, `local[2]` | Method | Rounds | Command (target 12 GB) | Time ratio (target 15) |")
    print("|---|---|---:|---:|---:|")
    generator = np.random.default_rng(0)
    for words in (None, 10 * WARM_UP_COUNT):  # Compiles the kernels of both methods.
        minimum_spanning_tree(generator.random((WARM_UP_COUNT, 2)), machine_words=words)
    first = None
    for count in COUNTS:
        run = run_on_spark(generator.random((count, 2)))
        first, report = first or run.seconds, run.value
        method = report["parameters"]["method"]
        print(f"| {count:,} × 2 | {method} | {report['rounds']} | {run} | {run.seconds / first:.1f}× |", flush=True)


if __name__ == "__main__":
    main()
