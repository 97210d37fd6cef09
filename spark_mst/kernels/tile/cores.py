"""A tile's keys under mutual reachability, where no edge is lighter than the core distance of either end."""

import numpy as np
from numba import int64

from spark_mst.kernels.calling import leaf_kernel
from spark_mst.kernels.tile.keys import EXACT, Keys, key_below, lower_weight, weigh


@leaf_kernel
def raise_keys(keys: Keys, cores: np.ndarray, floors: np.ndarray) -> bool:
    """Raise the keys to their ends' cores. Do nothing, and return False, if exact keys would not stay so."""
    for vertex in range(len(cores)):
        floors[vertex] = key_below(keys.formula, keys.unit, np.nextafter(cores[vertex], np.inf))
        if keys.formula == EXACT and lower_weight(keys.formula, keys.unit, int64(floors[vertex])) != cores[vertex]:
            return False
    for row in range(len(keys.bits)):
        start = 0 if keys.offset else row + 1
        bits, others, own = keys.bits[row, start:], floors[keys.offset + start :], floors[row]
        for column in range(len(bits)):
            bits[column] = max(bits[column], others[column], own)
    return True


@leaf_kernel
def fill_raised_table(keys: Keys, cores: np.ndarray, table: np.ndarray) -> None:
    for row in range(len(table)):
        for column in range(0 if keys.offset else row + 1, table.shape[1]):
            other = keys.offset + column
            table[row, column] = max(weigh(keys, row, other), cores[row], cores[other])
