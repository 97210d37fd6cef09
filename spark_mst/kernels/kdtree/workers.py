"""Python threads over kernels that release the GIL. Unlike Numba's own threads, they are safe after a fork."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any

# Calls a function on each tuple of arguments, and returns the results in order.
Spread = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], list[Any]]

# Tasks share nothing, and their size does not depend on the threads, so neither does the count of distances.
_TASKS, _SMALLEST_TASK = 32, 256
_MOST_POINTS_UNSHARED = 8192


def node_tasks(nodes: int) -> list[tuple[int, int]]:
    size = max(nodes // _TASKS, _SMALLEST_TASK)
    return [(first, min(first + size, nodes)) for first in range(0, nodes, size)]


def workers_for(points: int, threads: int) -> AbstractContextManager[Spread]:
    return workers(threads if points > _MOST_POINTS_UNSHARED else 1)


def in_turn(function: Callable[..., Any], calls: Iterable[tuple[Any, ...]]) -> list[Any]:
    return [function(*arguments) for arguments in calls]


@contextmanager
def workers(threads: int) -> Iterator[Spread]:
    if threads <= 1:
        yield in_turn
        return
    with ThreadPoolExecutor(threads) as pool:
        yield lambda function, calls: list(pool.map(lambda arguments: function(*arguments), calls))
