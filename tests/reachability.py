"""Mutual reachability from a dense matrix, by its definition."""

import numpy as np

from tests.embeddings import ordered_prim


def all_distances(metric, items):
    """Return every pair's `metric.paired` value, with zeros on the diagonal."""
    low, high = np.triu_indices(len(items), 1)
    matrix = np.zeros((len(items), len(items)))
    matrix[low, high] = matrix[high, low] = metric.paired_rows(items, low, high, 10_000)
    return matrix


def core_distances(matrix, min_samples):
    return np.sort(matrix, axis=1)[:, min_samples - 1]


def reach_matrix(matrix, cores):
    return np.maximum(matrix, np.maximum.outer(cores, cores))


def reach_tree(matrix, min_samples):
    """Return the sorted (weight, low, high) of the tree."""
    return ordered_prim(reach_matrix(matrix, core_distances(matrix, min_samples)))
