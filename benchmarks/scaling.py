"""`mpc` on a standalone cluster of one-core executors: one against two, and a tenth of the points against all."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from spark_mst import minimum_spanning_tree
from spark_mst.session import open_session

SCRIPT = Path(__file__).resolve().parents[1] / "deploy" / "standalone.sh"
POINTS, DIMENSIONS = 50_000, 256
# No matrix product computes this metric, so distances take most of the time.
OPTIONS = {"metric": "manhattan", "epsilon": 0.1}


@contextmanager
def cluster() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        start = [str(SCRIPT), "start", "--dir", folder, "--port", "0"]
        url = subprocess.check_output(start, env=os.environ | {"PYTHON": sys.executable}, text=True).strip()
        try:
            yield url
        finally:
            subprocess.run([SCRIPT, "stop", "--dir", folder], check=True)


def measure(url: str, executors: int, points: np.ndarray, counts: list[int]) -> Iterator[tuple[float, dict]]:
    with open_session(url, {"spark.cores.max": str(executors), "spark.executor.memory": "2g"}) as spark:
        # The first run waits for the executors, starts their Python and loads the kernels.
        minimum_spanning_tree(points[: min(counts)], spark=spark, **OPTIONS).close()
        for count in counts:
            started = time.perf_counter()
            with minimum_spanning_tree(points[:count], spark=spark, **OPTIONS) as tree:
                yield time.perf_counter() - started, tree.report


def main(scale: float = 1.0) -> None:
    points = np.random.default_rng(0).random((round(POINTS * scale), DIMENSIONS))
    with cluster() as url:
        (one,) = measure(url, 1, points, [len(points)])
        tenth, two = measure(url, 2, points, [len(points) // 10, len(points)])
    minimum = {
        n: minimum_spanning_tree(points[:n], metric="manhattan").weight for n in (len(points) // 10, len(points))
    }
    if one[1]["weight"] != two[1]["weight"]:
        raise SystemExit("One executor and two gave different trees.")

    print("| Points | Executors | Seconds | Rounds | Distances | Weight / minimum | Comparison |")
    print("|---|---|---|---|---|---|---|")
    growth = two[1]["distance_evaluations"] / tenth[1]["distance_evaluations"]
    for executors, (seconds, report), comparison in (
        (1, one, ""),
        (2, two, f"{one[0] / two[0]:.2f}× as fast as one executor (aim: 1.7×)"),
        (2, tenth, f"ten times the points take {two[0] / tenth[0]:.1f}× the time, for {growth:.0f}× the distances"),
    ):
        ratio = report["weight"] / minimum[report["n"]]
        if not 1 - 1e-12 <= ratio <= 1 + OPTIONS["epsilon"]:
            raise SystemExit(f"A tree of {report['n']} points weighs {ratio} times the minimum.")
        print(
            f"| {report['n']:,} × {DIMENSIONS} | {executors} | {seconds:.1f} | {report['rounds']} "
            f"| {report['distance_evaluations']:,} | {ratio:.4f} | {comparison} |"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the points to use")
    main(parser.parse_args().scale)
