"""Jaccard distances. Set i of a block is the sorted `members[offsets[i] : offsets[i + 1]]`."""

import numpy as np

from spark_mst.kernels.calling import leaf_kernel


@leaf_kernel
def jaccard(shared: int, sizes: int) -> float:
    """Return the distance between two sets, given their common members and the sum of their sizes."""
    return (sizes - 2 * shared) / max(sizes - shared, 1)


@leaf_kernel
def fill_paired(
    left_offsets: np.ndarray, left: np.ndarray, right_offsets: np.ndarray, right: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(out)):
        a, b = left[left_offsets[row] : left_offsets[row + 1]], right[right_offsets[row] : right_offsets[row + 1]]
        i = j = shared = 0
        while i < len(a) and j < len(b):
            shared += a[i] == b[j]
            i, j = i + (a[i] <= b[j]), j + (b[j] <= a[i])
        out[row] = jaccard(shared, len(a) + len(b))
