"""Python threads over kernels that release the GIL. Unlike Numba's own threads, they are safe after a fork."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

# Calls a function on each tuple of arguments, and returns the results in order.
Spread = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], list[Any]]


def in_turn(function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> list[Any]:
    return [function(*arguments) for arguments in calls]


@contextmanager
def workers(threads: int) -> Iterator[Spread]:
    if threads <= 1:
        yield in_turn
        return
    with ThreadPoolExecutor(threads) as pool:
        yield lambda function, calls: list(pool.map(lambda arguments: function(*arguments), calls))
