"""The literal model in process: machines of fewer words than there are points."""

import math

import numpy as np

from benchmarks.euclidean import quitefast
from spark_mst import minimum_spanning_tree

COUNT, DELTA = 4096, 0.5
CASES = {
    "`mpc`, adaptive": {"epsilon": 0.1},
    "`mpc`, paper": {"epsilon": 0.1, "schedule": "paper"},
    "`boruvka`": {"algorithm": "boruvka"},
}


def main() -> None:
    points = np.random.default_rng(0).random((COUNT, 2))
    minimum = math.fsum(quitefast(points))
    print(f"| {COUNT:,} × 2, δ = {DELTA} | Rounds | Peak load / S | Weight / minimum | Time (target 180 s) |")
    print("|---|---:|---:|---:|---:|")
    for name, options in CASES.items():
        minimum_spanning_tree(points[:200], **options)  # Loads the kernels.
        report = minimum_spanning_tree(points, delta=DELTA, **options).report
        ratio, load = report["weight"] / minimum, f"{report['peak_machine_words']:,} / {report['machine_words']:,}"
        if not 1 - 1e-12 <= ratio <= 1 + options.get("epsilon", 1e-12):
            raise SystemExit(f"{name} weighs {ratio} times the minimum.")
        print(f"| {name} | {report['rounds']} | {load} | {ratio:.4f} | {report['seconds']:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
