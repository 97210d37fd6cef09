"""The few pairs whose lower bounds are within their limits. Both are squared chords, as the bits of a float32."""

from functools import partial

import numpy as np
from numba import int64

from spark_mst.kernels.calling import inline_kernel, leaf_kernel
from spark_mst.kernels.jit import kernel
from spark_mst.kernels.simd import lanes, small_product
from spark_mst.kernels.tile.search import CHUNK

#: The columns of a list of pairs.
ROW, COLUMN, LIMIT = range(3)


@leaf_kernel
def sift(
    bits: np.ndarray,
    top: int,
    row_limits: np.ndarray,
    column_limits: np.ndarray,
    pieces: tuple[np.ndarray, np.ndarray],
    found: np.ndarray,
    count: int,
) -> int:
    """Add the pairs whose key is at most either end's limit to the `count` in `found`. Return -1 if they overflow it.

    Rows are numbered from `top`. `pieces` are empty, or those of all rows and columns: no pair within a piece is added.
    """
    rows, columns = bits.shape
    whole = columns - columns % CHUNK
    rest = lanes.lanes_below(columns - whole)
    for row in range(rows):
        own = lanes.repeat(row_limits[row])
        for first in range(0, columns, CHUNK):
            at = row * columns + first
            if first < whole:
                passed = lanes.not_above(lanes.load(bits, at), lanes.greater(lanes.load(column_limits, first), own))
            else:
                limits = lanes.greater(lanes.load_where(column_limits, first, rest, 0), own)
                passed = rest & lanes.not_above(lanes.load_where(bits, at, rest, 0), limits)
            while passed:
                if count == len(found):
                    return -1
                column = first + lanes.first_lane(passed)
                passed &= passed - 1
                found[count, ROW], found[count, COLUMN] = top + row, column
                found[count, LIMIT] = max(row_limits[row], column_limits[column])
                count += _are_apart(pieces, top + row, column)
    return count


@inline_kernel
def _are_apart(pieces: tuple[np.ndarray, np.ndarray], row: int, column: int) -> bool:
    return not len(pieces[0]) or pieces[0][row] != pieces[1][column]


@leaf_kernel
def multiply_and_sift(
    rows: np.ndarray,
    groups: np.ndarray,
    height: int,
    width: int,
    top: int,
    row_limits: np.ndarray,
    column_limits: np.ndarray,
    pieces: tuple[np.ndarray, np.ndarray],
    found: np.ndarray,
    count: int,
) -> int:
    """Like `sift`, for the product of `height` rows and `width` columns, which are in groups [group, term, column].

    Rows, columns and their limits are padded to whole blocks of `small_product`.
    """
    for group in range(len(groups)):
        first = group * small_product.COLUMNS
        columns, limits = groups[group], column_limits[first:]
        for block in range(0, height, small_product.ROWS):
            upper, lower = small_product.within_limits(rows, block, columns, row_limits, limits)
            while upper | lower:
                place = lanes.first_lane(upper) if upper else 2 * small_product.COLUMNS + lanes.first_lane(lower)
                upper, lower = upper & (upper - 1), lower if upper else lower & (lower - 1)
                down = int64(np.uint64(place) // np.uint64(small_product.COLUMNS))
                row, column = block + down, first + place - down * small_product.COLUMNS
                if row < height and column < width:
                    if count == len(found):
                        return -1
                    found[count, ROW], found[count, COLUMN] = top + row, column
                    found[count, LIMIT] = max(row_limits[row], column_limits[column])
                    count += _are_apart(pieces, top + row, column)
    return count


@partial(kernel, _nrt=False, fastmath={"reassoc", "contract"})  # The limits allow for any order of summation.
def sift_again(left: np.ndarray, right: np.ndarray, width: int, rows: np.ndarray, found: np.ndarray) -> int:
    """Move to the front the pairs that so many axes leave too, and count them. A point's row ends with its slack."""
    count, last = 0, left.shape[1] - 1
    for pair in range(len(found)):
        row, column, limit = found[pair, ROW], found[pair, COLUMN], found[pair, LIMIT]
        one, other = left[rows[row]], right[column]
        total = np.float32(0.0)
        for k in range(width):
            total += (one[k] - other[k]) * (one[k] - other[k])
        # Without a branch, the next pair's rows are fetched meanwhile.
        found[count, ROW], found[count, COLUMN], found[count, LIMIT] = row, column, limit
        count += np.float32(total - one[last] - other[last]).view(np.int32) <= limit
    return count
