"""`overlap` on clustered points, from Parquet to Parquet, as one command on two cores."""

import json
import math
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measuring import measure_command
from benchmarks.vectors_data import clustered

EPSILON, ROWS_A_FILE = 0.05, 100_000
TREE = 2_000_000, 128, ["run"]
CLUSTERS = 1_000_000, 64, ["cluster", "--method", "hdbscan", "--min-cluster-size", 100, "--min-samples", 15]


def main() -> None:
    count, dimensions, task = CLUSTERS if "--hdbscan" in sys.argv else TREE
    count = int(sys.argv[-1]) if sys.argv[-1].isdigit() else count
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "points").mkdir()
        for first in range(0, count, ROWS_A_FILE):
            points = clustered(min(ROWS_A_FILE, count - first), dimensions, seed=first)
            vectors = pa.FixedSizeListArray.from_arrays(points.ravel(), dimensions)
            table = pa.table({"id": pa.array(range(first, first + len(points))), "vector": vectors})
            pq.write_table(table, Path(folder, "points", f"{first:09}.parquet"))
        command = [sys.executable, "-m", "spark_mst", *task, "points", "--algorithm", "overlap", "--epsilon", EPSILON]
        command += ["--master", "local[2]", "--output", "result.parquet", "--report", "report.json"]
        run, report = measure_command(command, folder), json.loads(Path(folder, "report.json").read_text())
    share, bound = report["distance_evaluations"] / math.comb(count, 2), report["sampled_bound"]["ratio"]
    print("| Points | ε | Time and peak memory | Rounds | Distances / pairs | Bound |\n|---|---:|---:|---:|---:|---:|")
    print(f"| {count:,} × {dimensions} | {EPSILON} | {run} | {report['rounds']} | {share:.2%} | {bound:.4f} |")
    if "approximate_cores" in report:
        print(f"\nCore distances: {report['approximate_cores']}")


if __name__ == "__main__":
    main()
