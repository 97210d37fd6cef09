"""The whole `spark-mst run --epsilon 0.1` command on Spark, JVM start included: its speed and its memory."""

import argparse
import json
import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import quitefastmst

from benchmarks.measuring import measure_command

EPSILON = 0.1
SPEED_TARGET = 3
MEMORY_LIMIT = 4 * 10**9


def run_command(points: np.ndarray, master: str) -> tuple[float, int, dict]:
    """Return the seconds, the peak memory of all its processes together, and the report."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "points.npy"), points)
        command = [sys.executable, "-m", "spark_mst", "run", "points.npy", "--epsilon", EPSILON, "--quiet"]
        command += ["--master", master, "--output", "tree.parquet", "--report", "report.json"]
        seconds, peak, _ = measure_command(command, folder)
        return seconds, peak, json.loads(Path(folder, "report.json").read_text())


def run_peer(points: np.ndarray) -> tuple[float, float]:
    """Return quitefastmst's seconds on all cores, and the minimum weight."""
    started = time.perf_counter()
    weights = quitefastmst.mst_euclid(points)[0]
    return time.perf_counter() - started, math.fsum(weights)


def check(report: dict, minimum: float) -> None:
    slack = 1 + 1e-9
    if not report["lower_bound"] / slack <= minimum <= report["weight"] * slack:
        raise SystemExit(f"The minimum {minimum} is not between {report['lower_bound']} and {report['weight']}.")
    if report["weight"] > (1 + EPSILON) * report["lower_bound"] or report["edges"] != report["n"] - 1:
        raise SystemExit("The tree is not certified.")


def main(scale: float = 1.0) -> None:
    generator = np.random.default_rng(0)
    print("| Points | Master | Command | Rounds | Peak memory | quitefastmst | Weight / minimum | Target | Result |")
    print("|---|---|---|---|---|---|---|---|---|")
    for count, dimensions, master in ((20_000, 784, "local[*]"), (100_000, 2, "local[2]")):
        points = generator.random((round(count * scale), dimensions))
        run_command(points[:2000], master)  # Fills the cache of compiled kernels.
        seconds, peak, report = run_command(points, master)
        peer_seconds, minimum = run_peer(points)
        check(report, minimum)
        if dimensions > 2:
            target, result = f"{SPEED_TARGET}× as fast", f"{peer_seconds / seconds:.2f}×"
        else:
            target, result = f"within {MEMORY_LIMIT / 1e9:g} GB", f"{peak / MEMORY_LIMIT:.0%} of it"
        print(
            f"| {len(points):,} × {dimensions} | `{master}` | {seconds:.1f} s | {report['rounds']} "
            f"| {peak / 1e9:.2f} GB | {peer_seconds:.1f} s | {report['weight'] / minimum:.4f} "
            f"| {target} | {result} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the points to use")
    main(parser.parse_args().scale)
