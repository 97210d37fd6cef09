"""How the work of `list-of-clusters` and `wspd` grows with n, and what their approximations cost in weight."""

import argparse
import math
import time

import numpy as np
import quitefastmst

from spark_mst import minimum_spanning_tree

INDEX_COUNTS = (1000, 2000, 5000, 10_000)
# Tepper, Musé, Almansa and Mejail, Table 2a, with priority queues.
PAPER_EXPONENTS = {2: 1.61, 5: 1.60, 10: 1.87}
ETAS = (None, 0.1, 0.2, 0.5, 1.0)
ETA_SHAPES = ((5000, 10), (3000, 20))
PAIR_COUNTS = (10_000, 100_000, 1_000_000)
EPSILONS = (0.01, 0.1, 0.5, 1.0)
EPSILON_SHAPES = ((100_000, 2), (30_000, 3), (10_000, 5))


def run(count: float, dimensions: int, excess: float | None, **options: object) -> tuple[dict, float, float]:
    """Run on uniform points. Return the report, the seconds, and the weight over quitefastmst's, which is checked."""
    points = np.random.default_rng(0).random((round(count), dimensions))
    minimum_spanning_tree(points[:200], **options)  # Compiles.
    started = time.perf_counter()
    report = minimum_spanning_tree(points, **options).report
    seconds = time.perf_counter() - started
    minimum = math.fsum(quitefastmst.mst_euclid(points)[0])
    ratio, slack = report["weight"] / minimum, 1 + 1e-12
    if not 1 / slack <= ratio <= (1 + (excess or 0)) * slack or report["lower_bound"] > minimum * slack:
        raise SystemExit(f"With {options}, the weight is {ratio} times the minimum.")
    return report, seconds, ratio


def index_growth(scale: float) -> None:
    counts = [round(count * scale) for count in INDEX_COUNTS]
    print("`list-of-clusters`, exact: distances computed on uniform points.\n")
    print(f"| Dimensions | {' | '.join(f'n = {count:,}' for count in counts)} | Exponent | The paper's |")
    print(f"|---|{'---:|' * (len(counts) + 2)}")
    for dimensions, papers in PAPER_EXPONENTS.items():
        work = [run(count, dimensions, 0, algorithm="list-of-clusters")[0]["distance_evaluations"] for count in counts]
        exponent = np.polyfit(np.log(counts), np.log(work), 1)[0]
        print(
            f"| {dimensions} | {' | '.join(f'{one:,}' for one in work)} | {exponent:.2f} | {papers:.2f} |", flush=True
        )


def eta_error(scale: float) -> None:
    print("\n`list-of-clusters` with `--eta`.\n")
    print("| Points | η | Weight / minimum | Distances | Share of all pairs |\n|---|---:|---:|---:|---:|")
    for count, dimensions in ETA_SHAPES:
        for eta in ETAS:
            report, _, ratio = run(count * scale, dimensions, eta, algorithm="list-of-clusters", eta=eta)
            work, size = report["distance_evaluations"], report["n"]
            share = work / math.comb(size, 2)
            print(f"| {size:,} × {dimensions} | {eta or 'none'} | {ratio:.5f} | {work:,} | {share:.1%} |", flush=True)


def pair_growth(scale: float) -> None:
    print("\n`wspd` at ε = 0.1 in the plane.\n")
    print("| Points | Time | Over the row above (target 15) | Distances a point |\n|---|---:|---:|---:|")
    before = None
    for count in PAIR_COUNTS:
        report, seconds, _ = run(count * scale, 2, 0.1, algorithm="wspd", epsilon=0.1)
        growth, before = f"{seconds / before:.1f}×" if before else "", seconds
        work = report["distance_evaluations"] / report["n"]
        print(f"| {report['n']:,} | {seconds:.2f} s | {growth} | {work:.0f} |", flush=True)


def epsilon_error(scale: float) -> None:
    print("\n`wspd` against ε.\n")
    print(
        "| Points | ε | Weight / minimum | Pairs a point | Time | Time over `exact`'s |\n|---|---:|---:|---:|---:|---:|"
    )
    for count, dimensions in EPSILON_SHAPES:
        exact_seconds = min(run(count * scale, dimensions, 0)[1] for _ in range(2))
        for epsilon in EPSILONS:
            report, seconds, ratio = run(count * scale, dimensions, epsilon, algorithm="wspd", epsilon=epsilon)
            pairs = report["parameters"]["pairs"] / report["n"]
            print(
                f"| {report['n']:,} × {dimensions} | {epsilon} | {ratio:.5f} | {pairs:.0f} | {seconds:.2f} s "
                f"| {seconds / exact_seconds:.1f}× |",
                flush=True,
            )


def main(scale: float = 1.0) -> None:
    for table in (index_growth, eta_error, pair_growth, epsilon_error):
        table(scale)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the points to use")
    main(parser.parse_args().scale)
