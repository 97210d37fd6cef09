"""The sizes of the primitives' trees. Runs and the planner both take them from here."""

from __future__ import annotations

import math
from dataclasses import dataclass


class TooLittleMemoryError(Exception):
    """No tree fits machines of this size."""


def ceil_div(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


@dataclass(frozen=True)
class Tree:
    """The shallowest tree over `leaves`, with the least fan-in that keeps it so shallow."""

    leaves: int
    fan_in: int
    depth: int  # The rounds that it takes to go up or down.

    @staticmethod
    def over(leaves: int, largest_fan_in: int) -> Tree:
        if largest_fan_in < min(leaves, 2):
            raise TooLittleMemoryError
        depth = 1
        while largest_fan_in**depth < leaves:
            depth += 1
        fan_in = max(1, int(leaves ** (1 / depth)) - 1)
        while fan_in**depth < leaves:
            fan_in += 1
        return Tree(leaves, fan_in, depth)

    def nodes(self, height: int) -> int:
        return ceil_div(self.leaves, self.fan_in**height)


@dataclass(frozen=True)
class KeyedShape:
    """A tree over all senders for each range of keys. No machine overflows even if every sender has every key."""

    tree: Tree
    keys: int
    keys_per_machine: int

    @staticmethod
    def fit(
        machine_words: int, senders: int, keys: int, record_words: int, resident_words: int = 0, widest: int = 4096
    ) -> KeyedShape:
        """A key's owner gets records of `record_words`, key and sender included, beside `resident_words` of its own."""
        resident_words += record_words  # The combined record.
        tree = Tree.over(senders, (machine_words - resident_words) // record_words)
        fitting = machine_words // (tree.fan_in * record_words + resident_words)
        return KeyedShape(tree, keys, max(1, min(fitting, widest, keys)))

    @property
    def owners(self) -> int:
        return ceil_div(self.keys, self.keys_per_machine)


def totals_tree(machine_words: int, senders: int, values: int) -> Tree:
    # Half of the driver's memory, so that two totals can ride in the same round.
    return Tree.over(senders, machine_words // 2 // (2 * values))


@dataclass(frozen=True)
class SortShape:
    records_per_machine: int
    machines: int
    pivots: int  # Chosen for each unsorted run, in each pass.
    splitters: KeyedShape | None  # None if one machine holds all records.

    @staticmethod
    def fit(machine_words: int, count: int, key_words: int, other_words: int) -> SortShape:
        record_words = key_words + other_words + 2
        if count * record_words <= machine_words:
            return SortShape(max(1, count), 1, 0, None)
        # Hashing spreads a run evenly only on average. An eighth leaves room for chance, two runs and their pivots.
        share = machine_words // (8 * record_words)
        if share < 8:
            raise TooLittleMemoryError
        machines = ceil_div(count, share)
        pivot_words = key_words + 1
        in_one_round = (machine_words // machines - 2) // pivot_words
        balanced = math.isqrt(machine_words // pivot_words)
        pivots = min(max(in_one_round, balanced), 16 * machines, share // 2)
        splitters = KeyedShape.fit(machine_words, machines, machines, pivots * pivot_words + 2, widest=1)
        return SortShape(share, machines, pivots, splitters)
