"""Group-by and join within machines, for the records of many machines at once."""

from typing import NamedTuple

import numpy as np

from spark_mst.kernels.jit import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SPREAD = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)


class Groups(NamedTuple):
    of_row: np.ndarray  # Groups are numbered in order of first appearance.
    first_row: np.ndarray

    @property
    def size(self) -> int:
        return len(self.first_row)


def by_machine(machine: np.ndarray) -> Groups:
    return Groups(*_number_runs(_integers(machine)))


def group(machine: np.ndarray, key: np.ndarray, second_key: np.ndarray | None = None) -> Groups:
    """Group the rows that agree in machine and keys."""
    machines = by_machine(machine)
    key = _integers(key)
    return Groups(
        *_number_keys(machines.of_row, machines.size, key, key if second_key is None else _integers(second_key))
    )


def look_up(machine: np.ndarray, key: np.ndarray, asking_machine: np.ndarray, asked_key: np.ndarray) -> np.ndarray:
    """Return the row that holds each asked key on the asking machine. Keys are distinct within a machine."""
    rows = group(np.concatenate([machine, asking_machine]), np.concatenate([key, asked_key])).of_row[len(key) :]
    if len(rows) and rows.max() >= len(key):
        raise LookupError("A machine asked for a key that it does not hold.")
    return rows


def lightest(groups: Groups, weight: np.ndarray, tie: np.ndarray) -> np.ndarray:
    """Return each group's row with the least (weight, tie)."""
    return _lightest(groups.of_row, groups.first_row, np.require(weight, np.float64, ["C", "W"]), _integers(tie))


def least(groups: Groups, values: np.ndarray) -> np.ndarray:
    """Return each group's minimum, column by column."""
    if values.ndim == 2:
        return np.column_stack([least(groups, column) for column in values.T])
    result = values[groups.first_row]
    np.minimum.at(result, groups.of_row, values)
    return result


def precise_sums(groups: Groups, values: np.ndarray) -> np.ndarray:
    """Return each group's sum as two floats that add up to it, to 32 digits and whatever the order of the rows."""
    order = np.argsort(values)
    return _two_float_sums(groups.of_row[order], groups.size, values[order].astype(np.float64))


def _integers(values: np.ndarray) -> np.ndarray:
    return np.require(values, np.int64, ["C", "W"])


@kernel
def _slot(code: np.uint64, slots: int) -> int:
    code = (code ^ (code >> _HALF)) * _SPREAD
    return np.int64(((code >> _HALF) * np.uint64(slots)) >> _HALF)  # type: ignore[return-value]


@kernel
def _number_runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    runs = 1
    for row in range(1, len(values)):
        runs += values[row] != values[row - 1]
    table = np.full(2 * runs, -1, np.int32)
    numbers = np.empty(len(values), np.int64)
    first = np.empty(runs, np.int64)
    distinct = np.empty(runs, np.int64)
    count = 0
    for row in range(len(values)):
        if row and values[row] == values[row - 1]:
            numbers[row] = numbers[row - 1]
            continue
        slot = _slot(np.uint64(values[row]) * _GOLDEN, len(table))
        while table[slot] >= 0 and distinct[table[slot]] != values[row]:
            slot = slot + 1 if slot + 1 < len(table) else 0
        if table[slot] < 0:
            table[slot] = count
            first[count] = row
            distinct[count] = values[row]
            count += 1
        numbers[row] = table[slot]
    return numbers, first[:count].copy()


@kernel
def _number_keys(
    machine: np.ndarray, machines: int, key: np.ndarray, other: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # Each machine has its own stretch of the hash table, which stays in cache while its rows go by.
    start = np.zeros(machines + 1, np.int64)
    for row in range(len(machine)):
        start[machine[row] + 1] += 2
    for index in range(machines):
        start[index + 1] += start[index]
    table = np.full(2 * len(machine), -1, np.int32)
    numbers = np.empty(len(machine), np.int64)
    first = np.empty(len(machine), np.int64)
    count = 0
    for row in range(len(machine)):
        begin, end = start[machine[row]], start[machine[row] + 1]
        slot = begin + _slot(np.uint64(key[row]) * _GOLDEN + np.uint64(other[row]) * _SPREAD, end - begin)
        while table[slot] >= 0 and (key[table[slot]] != key[row] or other[table[slot]] != other[row]):
            slot = slot + 1 if slot + 1 < end else begin
        if table[slot] < 0:
            table[slot] = row
            first[count] = row
            numbers[row] = count
            count += 1
        else:
            numbers[row] = numbers[table[slot]]
    return numbers, first[:count].copy()


@kernel
def _lightest(of_row: np.ndarray, first_row: np.ndarray, weight: np.ndarray, tie: np.ndarray) -> np.ndarray:
    best = first_row.copy()
    for row in range(len(of_row)):
        rival = best[of_row[row]]
        if weight[row] < weight[rival] or (weight[row] == weight[rival] and tie[row] < tie[rival]):
            best[of_row[row]] = row
    return best


@kernel
def _two_float_sums(of_row: np.ndarray, groups: int, values: np.ndarray) -> np.ndarray:
    sums = np.zeros((groups, 2))
    for row in range(len(values)):
        before = sums[of_row[row], 0]
        after = before + values[row]
        added = after - before
        sums[of_row[row], 0] = after
        sums[of_row[row], 1] += (before - (after - added)) + (values[row] - added)
    return sums
