"""Time and peak memory of a call or a command, each in processes of its own."""

import math
import multiprocessing
import os
import subprocess
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import psutil

CALL_SAMPLE_SECONDS = 0.02
# Listing a JVM's children is slow enough to disturb it.
COMMAND_SAMPLE_SECONDS = 0.25


class Measured(NamedTuple):
    seconds: float
    peak_bytes: int
    value: Any = None

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_bytes / 1e9:.2f} GB"


def measure_call(method: Callable[[Any], Any], data: Any, warm_up: Any, repeats: int) -> Measured:
    """Return the shortest of some warm calls. The peak is the whole process's, with Python and the input."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        child, peak = psutil.Process(pool.submit(os.getpid).result()), 0
        call = pool.submit(_shortest, method, data, warm_up, repeats)
        while wait([call], CALL_SAMPLE_SECONDS).not_done:
            peak = max(peak, child.memory_info().rss)
        seconds, value = call.result()
    return Measured(seconds, peak, value)


def _shortest(method: Callable[[Any], Any], data: Any, warm_up: Any, repeats: int) -> tuple[float, Any]:
    method(warm_up)
    seconds = math.inf
    for _ in range(repeats):
        started = time.perf_counter()
        value = method(data)
        seconds = min(seconds, time.perf_counter() - started)
    return seconds, value


def measure_command(command: Sequence[Any], folder: str) -> Measured:
    """The peak is that of all its processes together. Pages that they share count once for each, so it errs high."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), cwd=folder, stdout=subprocess.DEVNULL)
    code = None
    while code is None:
        peak = max(peak, _resident_bytes(process))
        with suppress(psutil.TimeoutExpired):
            code = process.wait(COMMAND_SAMPLE_SECONDS)
    if code:
        raise SystemExit(f"{' '.join(map(str, command))} exited with {code}.")
    return Measured(time.perf_counter() - started, peak)


def _resident_bytes(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                total += member.memory_info().rss
    return total


def check_same_weights(weights: np.ndarray, peers: np.ndarray) -> None:
    if len(weights) != len(peers) or not np.allclose(np.sort(weights), np.sort(peers), rtol=1e-12, atol=0):
        raise SystemExit(f"Our tree weighs {math.fsum(weights)}, and the peer's {math.fsum(peers)}.")
