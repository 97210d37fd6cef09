"""Random points in Euclidean space."""

import numpy as np
import pyarrow as pa

from spark_mst.datasets.dataset import Dataset, Recipe
from spark_mst.errors import InputError

# Centres are uniform in [-10, 10] on each axis, and each cluster has a standard deviation of 1.
CENTRE_RANGE = 10.0


def make_uniform(n: int, generator: np.random.Generator, dim: int) -> Dataset:
    return _as_dataset(generator.random((n, dim)))


def make_gaussians(n: int, generator: np.random.Generator, dim: int, clusters: int) -> Dataset:
    centres = generator.uniform(-CENTRE_RANGE, CENTRE_RANGE, (clusters, dim))
    membership = generator.permutation(n) % clusters
    return _as_dataset(centres[membership] + generator.standard_normal((n, dim)))


def _check_gaussians(n: int, dim: int, clusters: int) -> None:
    if clusters > n:
        raise InputError(f"{n} points cannot fill {clusters} clusters. Lower --clusters or raise --n.")


def _as_dataset(points: np.ndarray) -> Dataset:
    axes = {f"x{axis}": points[:, axis] for axis in range(points.shape[1])}
    return Dataset("points", pa.table({"id": np.arange(len(points)), **axes}), "euclidean")


UNIFORM = Recipe(make_uniform, 10_000, {"dim": 2})
GAUSSIANS = Recipe(make_gaussians, 10_000, {"dim": 2, "clusters": 8}, _check_gaussians)
