"""Exact trees of sets and strings, from the file, against the bare time to compute each pair's distance once."""

import json
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein
from scipy import sparse

from spark_mst import minimum_spanning_tree

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
STRIP_ROWS = 512
TARGET = 3

# Computes the distances from the strip of items that starts at a row to every item from that row on.
Strip = Callable[[int], object]


def shared_members(lines: list[str]) -> Strip:
    sets = [sorted({int(member) for member in line.split(",")}) for line in lines]
    members, offsets = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    matrix = sparse.csr_array((np.ones(len(members), np.float32), members, offsets))
    return lambda top: (matrix[top:] @ matrix[top : top + STRIP_ROWS].T).nnz


def edit_distances(lines: list[str]) -> Strip:
    return lambda top: process.cdist(lines[top : top + STRIP_ROWS], lines[top:], scorer=Levenshtein.distance).size


def compare(file: str, metric: str, peer: str, make_strip: Callable[[list[str]], Strip]) -> str:
    lines = (DATA / file).read_text().splitlines()
    strip = make_strip(lines)
    started = time.perf_counter()
    with ThreadPoolExecutor(numba.config.NUMBA_DEFAULT_NUM_THREADS) as pool:
        list(pool.map(strip, range(0, len(lines), STRIP_ROWS)))
    bare_seconds = time.perf_counter() - started

    minimum_spanning_tree(DATA / file, metric=metric)  # Loads every kernel that this size uses.
    started = time.perf_counter()
    weight = minimum_spanning_tree(DATA / file, metric=metric).weight
    seconds = time.perf_counter() - started
    (expected,) = (case["weight"] for case in json.loads((DATA / "expected.json").read_text()) if case["file"] == file)
    if not math.isclose(weight, expected, rel_tol=1e-10):
        raise SystemExit(f"{file}: the tree weighs {weight}, not {expected}.")
    times = f"{seconds:.2f} | {bare_seconds:.2f} ({peer}) | {seconds / bare_seconds:.2f}×"
    return f"| {Path(file).name}, {len(lines):,} items | {metric} | {times} | at most {TARGET}× |"


def main() -> None:
    if not DATA.is_dir():
        print("Skipped: the shared data folder is not beside this checkout.")
        return
    print("| Input | Metric | Seconds | Bare distances | Ratio | Target |")
    print("|---|---|---|---|---|---|")
    print(compare("sets/cooking.txt", "jaccard", "SciPy's sparse product", shared_members), flush=True)
    print(compare("strings/surnames_30k.txt", "levenshtein", "RapidFuzz", edit_distances))


if __name__ == "__main__":
    main()
