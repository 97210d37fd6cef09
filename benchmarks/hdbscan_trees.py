"""Trees under mutual reachability in process, beside the plain tree and the fastest exact peer."""

import signal
import time
from collections.abc import Callable
from concurrent.futures.process import BrokenProcessPool
from functools import partial

import numpy as np

from benchmarks import vectors_data as data
from benchmarks.measuring import check_same_weights, in_new_process, measure_call

MIN_SAMPLES, WARM_UP = 15, 2000


def plain(points: np.ndarray) -> None:
    import spark_mst

    spark_mst.minimum_spanning_tree(points)


def ours(points: np.ndarray, min_samples: int = MIN_SAMPLES) -> np.ndarray:
    import spark_mst

    return spark_mst.minimum_spanning_tree(points, min_samples=min_samples).edges["weight"].to_numpy()


def our_labels(points: np.ndarray) -> None:
    import spark_mst

    spark_mst.HDBSCAN(MIN_SAMPLES).fit(points)


def quitefastmst(points: np.ndarray) -> np.ndarray:
    from quitefastmst import mst_euclid

    return mst_euclid(points, M=MIN_SAMPLES - 1)[0]


def scikit_learn(points: np.ndarray) -> np.ndarray:
    from sklearn.cluster import HDBSCAN

    return HDBSCAN(MIN_SAMPLES, n_jobs=-1, copy=False).fit(points)._single_linkage_tree_["value"]


def hdbscan(points: np.ndarray) -> np.ndarray:
    from hdbscan import HDBSCAN

    fitted = HDBSCAN(MIN_SAMPLES, MIN_SAMPLES - 1, approx_min_span_tree=False).fit(points)
    return fitted.single_linkage_tree_.to_numpy()[:, 2]


def fast_hdbscan(points: np.ndarray) -> np.ndarray:
    from fast_hdbscan import HDBSCAN

    return HDBSCAN(min_cluster_size=MIN_SAMPLES, min_samples=MIN_SAMPLES - 1).fit(points)._min_spanning_tree[:, 2]


# A name, the points, and whether every peer is tried.
INPUTS = (
    ("Fashion-MNIST", lambda: data.fashion_mnist()[:10_000], True),
    ("Fashion-MNIST", lambda: data.fashion_mnist()[:20_000], False),
    ("Uniform", lambda: data.uniform(10_000, 128), False),
    ("Uniform", lambda: data.uniform(20_000, 128), False),
    ("20 far blobs", lambda: data.blobs(10_000, 128), True),
    ("20 far blobs", lambda: data.blobs(15_000, 384), False),
    ("Uniform", lambda: data.uniform(1_000_000, 2), True),
    ("Round GeoNames' places", lambda: data.settlements(1_000_000), False),
)
LARGE_INPUTS = (
    ("Fashion-MNIST", data.fashion_mnist, 15),
    ("Uniform", lambda: data.uniform(100_000, 128), 15),
    ("Uniform", lambda: data.uniform(100_000, 128), 100),
    ("Round GeoNames' places", lambda: data.settlements(10_000_000), 15),
)


def within(seconds: float, peer: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> tuple[float, np.ndarray]:
    """The alarm ends this process."""
    peer(points[:WARM_UP])
    signal.setitimer(signal.ITIMER_REAL, seconds)
    started, weights = time.perf_counter(), peer(points)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return time.perf_counter() - started, weights


def beside_the_first(
    peer: Callable[[np.ndarray], np.ndarray], points: np.ndarray, first: float, true: np.ndarray
) -> str:
    try:
        (seconds, weights), _ = in_new_process(within, first, peer, points)
    except BrokenProcessPool:
        return "slower"
    is_exact = len(weights) == len(true) and np.allclose(np.sort(weights), np.sort(true), rtol=1e-4)
    return f"{seconds:.2f} s{'' if is_exact else ', not exact'}"


def main() -> None:
    print("| Points | Plain tree | Tree | × plain | `HDBSCAN.fit` | quitefastmst | Times as fast |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    others = []
    for name, make, tries_all in INPUTS:
        points = make().astype(np.float64)
        name, some = f"{name}, {len(points):,} × {points.shape[1]}", points[:WARM_UP]
        base, tree, labels = (measure_call(method, points, some, 3) for method in (plain, ours, our_labels))
        peer = measure_call(quitefastmst, points, some, 3 if points.shape[1] == 2 else 1)
        check_same_weights(tree.value, peer.value)
        cells = f"{base} | {tree} | {tree.seconds / base.seconds:.2f} | {labels.seconds:.2f} s | {peer}"
        print(f"| {name} | {cells} | {peer.seconds / tree.seconds:.1f}× |", flush=True)
        for other in (scikit_learn, hdbscan, fast_hdbscan) * tries_all:
            others.append(f"- {name}, {other.__name__}: {beside_the_first(other, points, peer.seconds, tree.value)}")
    print("", *others, "", "| Points | K | Plain tree | Tree | × plain |\n|---|---:|---:|---:|---:|", sep="\n")
    for name, make, min_samples in LARGE_INPUTS:
        points, methods = make(), (plain, partial(ours, min_samples=min_samples))
        base, tree = (measure_call(method, points, points[: 10 * WARM_UP], 1) for method in methods)
        size = f"{len(points):,} × {points.shape[1]}"
        print(f"| {name}, {size} | {min_samples} | {base} | {tree} | {tree.seconds / base.seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
