"""Machine numbers. Machines with the same job share a role, and are numbered from zero within it."""

import numpy as np

_INDEX_BITS = 52


def machine(role: int, index: np.ndarray) -> np.ndarray:
    return (role << _INDEX_BITS) | index.astype(np.int64, copy=False)


def index_of(machines: np.ndarray) -> np.ndarray:
    return machines & ((1 << _INDEX_BITS) - 1)


def role_of(number: int) -> int:
    return number >> _INDEX_BITS
