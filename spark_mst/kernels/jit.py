"""The one place that sets how kernels are compiled."""

import functools
import os
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile `function` on first use, free of the GIL, and cache the machine code where a cache can be written."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        compiled = numba.njit(cache=True, **options)(function)
        # For source in a zip, Numba would find out only at the first call that it cannot write to the home folder.
        _check_writable(compiled.stats.cache_path)
    except (RuntimeError, OSError):  # There is no writable cache directory.
        return numba.njit(**options)(function)
    return compiled


@functools.cache
def _check_writable(folder: str) -> None:
    os.makedirs(folder, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
