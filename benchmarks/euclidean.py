"""The Euclidean trees that are compared. Each returns its edges' weights, and imports its library itself."""

import numpy as np


def ours(points: np.ndarray) -> np.ndarray:
    from spark_mst import minimum_spanning_tree

    return minimum_spanning_tree(points).edges["weight"].to_numpy()


def quitefast(points: np.ndarray) -> np.ndarray:
    import quitefastmst

    return quitefastmst.mst_euclid(points)[0]


def dual_tree(points: np.ndarray) -> np.ndarray:
    import mlpack

    return mlpack.emst(input_=points, copy_all_inputs=True)["output"][:, 2]
