"""Memory for keys. Fresh pages cost about as much as filling them, so each thread reuses its last large buffer."""

import threading
import weakref

import numpy as np

# The allocator itself reuses what is smaller, and what is larger should not outlive its tile.
_FEWEST_KEPT, _MOST_KEPT = 2**20, 2**24
_last = threading.local()


def empty_keys(rows: int, columns: int) -> np.ndarray:
    """Return an int32 matrix. Its memory is taken back once this very array is gone, whatever views of it remain."""
    size = rows * columns
    if not _FEWEST_KEPT <= size <= _MOST_KEPT:
        return np.empty((rows, columns), np.int32)
    if not hasattr(_last, "buffer") or _last.user() is not None or len(_last.buffer) < size:
        _last.buffer = np.empty(size, np.int32)
    bits = _last.buffer[:size].reshape(rows, columns)
    _last.user = weakref.ref(bits)
    return bits
