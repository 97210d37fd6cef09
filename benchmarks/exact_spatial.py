"""The exact tree in few dimensions: in process beside quitefastmst and mlpack, and from Parquet on Spark."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import mlpack
import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import quitefastmst

from benchmarks.mpc_command import SAMPLE_SECONDS, resident_bytes
from spark_mst import minimum_spanning_tree

SHAPES = ((1_000_000, 2), (1_000_000, 3), (100_000, 8))
SPARK_COUNTS = (1_000_000, 10_000_000)
WARM_UP_COUNT = 20_000
REPEATS = 3


def ours(points: np.ndarray) -> np.ndarray:
    return minimum_spanning_tree(points).edges["weight"].to_numpy()


def quitefast(points: np.ndarray) -> np.ndarray:
    return quitefastmst.mst_euclid(points)[0]


def dual_tree(points: np.ndarray) -> np.ndarray:
    return mlpack.emst(input_=points, copy_all_inputs=True)["output"][:, 2]


def timed(method: Callable[[np.ndarray], np.ndarray], points: np.ndarray, repeats: int) -> tuple[float, np.ndarray]:
    """Return the shortest of some warm runs, and the tree's weights."""
    method(points[:WARM_UP_COUNT])
    seconds = math.inf
    for _ in range(repeats):
        started = time.perf_counter()
        weights = method(points)
        seconds = min(seconds, time.perf_counter() - started)
    return seconds, weights


def check(weights: np.ndarray, peers: np.ndarray) -> None:
    if len(weights) != len(peers) or not np.allclose(np.sort(weights), np.sort(peers), rtol=1e-12, atol=0):
        raise SystemExit("The weights differ from the peer's.")


def in_process(scale: float) -> None:
    print("| Points | spark-mst | quitefastmst | Speed ratio (target 0.5, then 1) | mlpack | Speed ratio (target 3) |")
    print("|---|---:|---:|---:|---:|---:|")
    for count, dimensions in SHAPES:
        points = np.random.default_rng(0).random((round(count * scale), dimensions))
        seconds, weights = timed(ours, points, REPEATS)
        row = f"| {len(points):,} × {dimensions} | {seconds:.2f} s |"
        for peer, repeats in ((quitefast, REPEATS), (dual_tree, 1)):
            if peer is dual_tree and dimensions > 3:
                row += " | |"
                continue
            peer_seconds, peer_weights = timed(peer, points, repeats)
            check(weights, peer_weights)
            row += f" {peer_seconds:.2f} s | {peer_seconds / seconds:.2f}× |"
        print(row, flush=True)


def run_on_spark(points: np.ndarray, *options: str) -> tuple[float, int, dict]:
    """Run the whole command, check its tree, and return its seconds, its processes' peak memory and its report."""
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(pa.table({"x": points[:, 0], "y": points[:, 1]}), Path(folder, "points.parquet"))
        command = [sys.executable, "-m", "spark_mst", "run", "points.parquet", "--master", "local[2]", "--quiet"]
        command += ["--output", "tree.parquet", "--report", "report.json", *options]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, resident_bytes(process))
            time.sleep(SAMPLE_SECONDS)
        seconds = time.perf_counter() - started
        if process.returncode:
            raise SystemExit(f"The command exited with {process.returncode}.")
        check(pq.read_table(Path(folder, "tree.parquet"))["weight"].to_numpy(), quitefast(points))
        return seconds, peak, json.loads(Path(folder, "report.json").read_text())


def on_spark(scale: float) -> None:
    print("| Parquet, `local[2]` | Method | Rounds | Command | Time ratio (target 15) | Peak memory (target 12 GB) |")
    print("|---|---|---:|---:|---:|---:|")
    generator = np.random.default_rng(0)
    minimum_spanning_tree(generator.random((WARM_UP_COUNT, 2)), machine_words=10 * WARM_UP_COUNT)  # Compiles.
    first = None
    for count in SPARK_COUNTS:
        seconds, peak, report = run_on_spark(generator.random((round(count * scale), 2)))
        first = first or seconds
        print(
            f"| {report['n']:,} × 2 | {report['parameters']['method']} | {report['rounds']} | {seconds:.1f} s "
            f"| {seconds / first:.1f}× | {peak / 1e9:.2f} GB |",
            flush=True,
        )


def main(scale: float = 1.0) -> None:
    in_process(scale)
    print()
    on_spark(scale)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the points to use")
    main(parser.parse_args().scale)
