"""The test graphs of Madkour, Nadolny and Wright: the cells that n random lines cut the plane into.

Two cells are joined if they share a piece of a line, and the edge has that line's weight, from 1 to 1000.
There are 1 + n(n + 1)/2 cells and n² edges.
"""

import numpy as np
import pyarrow as pa

from spark_mst.datasets.dataset import Dataset, Recipe
from spark_mst.errors import InputError

HEAVIEST_LINE = 1000
MOST_LINES = 5000


def make_arrangement(n: int, generator: np.random.Generator) -> Dataset:
    angle = np.sort(generator.uniform(-np.pi / 2, np.pi / 2, n))[::-1]
    below, above = adjacent_cells(np.tan(angle), generator.uniform(-1, 1, n) / np.cos(angle))
    weight = np.repeat(generator.integers(1, HEAVIEST_LINE, n, endpoint=True), n)
    return Dataset("edges", pa.table({"src": below.ravel(), "dst": above.ravel(), "weight": weight}))


def adjacent_cells(slope: np.ndarray, intercept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells below and above each line's n pieces, from left to right. The slopes must be falling.

    A cell's level is the number of lines under it. Going right, each crossing ends a cell and starts the next one
    of the same level, so a level and a time name a cell.
    """
    n = len(slope)
    one, other = np.triu_indices(n, 1)
    by_x = np.argsort((intercept[other] - intercept[one]) / (slope[one] - slope[other]))
    # Time 0, on the diagonal, is the far left, where line i lies above i others.
    time = np.zeros((n, n), np.int64)
    time[one[by_x], other[by_x]] = time[other[by_x], one[by_x]] = np.arange(1, len(by_x) + 1)
    crossed = np.argsort(time, axis=1)
    piece_start = np.take_along_axis(time, crossed, axis=1)
    line = np.arange(n)[:, None]
    level_below = line + np.cumsum(np.sign(crossed - line), axis=1)
    period = len(by_x) + 1
    # The line that rises at a crossing has the new cell below it.
    cell_starts = np.concatenate([np.arange(n + 1) * period, (level_below * period + piece_start)[crossed > line]])
    cell_starts.sort()
    below, above = (
        np.searchsorted(cell_starts, level * period + piece_start, side="right") - 1
        for level in (level_below, level_below + 1)
    )
    return below, above


def _check_lines(n: int) -> None:
    if n > MOST_LINES:
        raise InputError(
            f"For arrangement, --n counts lines, and {n:,} lines make {n * n:,} edges. Give --n {MOST_LINES} or less."
        )


ARRANGEMENT = Recipe(make_arrangement, 100, check=_check_lines)
