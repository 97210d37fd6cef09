"""The exact tree from the lists of neighbours, and a second pass over the few pairs that they leave open.

An item's radius is the distance at which its list ends, so any pair that no list has weighs at least both radii. Take
the minimum forest of the listed pairs, and call the heaviest edge on an item's path to one fixed item its level. A pair
whose levels are both below one of its radii is the heaviest of a cycle. So a missing edge has an *open* end, whose
level is not below its own radius, and its other end has a radius that some open item's level reaches.
"""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from spark_mst.algorithms.exact.streamed import Tiles, chain_links, own_tree, parameters_of, seated_guide
from spark_mst.algorithms.exact.streaming import Stream
from spark_mst.algorithms.exact.waves import Blocks, StreamSizing
from spark_mst.algorithms.reach import all_pairs
from spark_mst.algorithms.reach.cores import cored_source
from spark_mst.algorithms.reach.lists import LISTS
from spark_mst.algorithms.steps.indexing import ITEMS
from spark_mst.algorithms.steps.outcome import Outcome
from spark_mst.algorithms.steps.output import TREE
from spark_mst.algorithms.steps.records import broadcast, bundled, first_machine, on_machines, rows_by_machine
from spark_mst.algorithms.steps.running_tree import (
    FORESTS,
    NO_EDGES,
    Batch,
    emit_tree,
    merge_into_tree,
    root_of,
    start_tree,
)
from spark_mst.algorithms.steps.tiling import InputSize
from spark_mst.kernels.graphs.edge_forest import forest_rows
from spark_mst.kernels.graphs.leaf_order import leaf_order
from spark_mst.kernels.grouping import look_up
from spark_mst.metrics.base import Edges
from spark_mst.metrics.reach import at_least
from spark_mst.model.fleet import Fleet
from spark_mst.model.machines import machine
from spark_mst.model.shapes import TooLittleMemoryError
from spark_mst.model.stage import Work
from spark_mst.sources import ItemSource
from spark_mst.table import Picked, Table

_PHASE = "open pairs"
_ENDS, _ALL_CORES, _RADII, _SEATS, _SEATED = "ends", "all cores", "radii", "seats", "seated"
# For each item the root holds an edge, a radius with its index and the leaf order.
_ROOT_WORDS = 8


class Sizing(NamedTuple):
    lists: all_pairs.Sizing
    stream: StreamSizing

    @staticmethod
    def fit(machine_words: int, source: ItemSource, min_samples: int) -> Sizing | None:
        """Return None if the machines are too small."""
        cored, size = cored_source(source), InputSize.of(source)
        with suppress(TooLittleMemoryError):
            if _ROOT_WORDS * size.count <= machine_words:
                # A block gets all the cores, and its lists reach one neighbour beyond its own.
                lists = all_pairs.Sizing.fit(machine_words - size.count - 1, size, source.metric, min_samples, False)
                return Sizing(lists, StreamSizing.fit(machine_words, InputSize.of(cored), cored.metric))
        return None


def spanning_tree(fleet: Fleet, source: ItemSource, sizing: Sizing) -> Outcome:
    """ITEMS must have their cores, and LISTS beside them."""
    count, blocks, stream = source.count, sizing.lists.blocks, sizing.stream
    fleet.local(_send_ends, look=(ITEMS, LISTS), to=first_machine(fleet, "all core distances"))
    fleet.exchange(_PHASE, "aggregate")
    fleet.local(_bundle_cores, look=(_ENDS,))
    fleet.run(_PHASE, broadcast(fleet, _ALL_CORES, count, "blocks", blocks.count))
    fleet.local(_list_forests, LISTS, _ALL_CORES, count=count)
    fleet.expect_distances(count * sizing.lists.length)
    start_tree(fleet)
    each = min(count, blocks.size * sizing.lists.length)
    merge_into_tree(fleet, count, Batch(blocks.count, each, blocks.count * each))
    fleet.local(_send_radii, _ENDS, root=root_of(fleet))
    fleet.exchange(_PHASE, "aggregate")

    fleet.local(_send_seats, _RADII, look=(TREE,), stream=stream, role=fleet.role("blocks"), block=blocks.size)
    told = fleet.exchange(_PHASE, "broadcast")[_SEATS]
    closed, open_ = _blocks_of(stream, int(told["closed"][0]), int(told["open"][0]))
    fleet.announce(_PHASE, closed.items, open_.items)
    waves = stream.waves_between(closed, open_) * bool(closed.items) + stream.waves_among(open_)
    if open_.items:
        fleet.local(_take_seats, ITEMS, _SEATS, role=fleet.role("open and closed blocks"))
        fleet.exchange(_PHASE, "sort")
        tiles = Tiles(fleet, source.metric, stream)
        fleet.local(_send_again, TREE)
        fleet.local(tiles.pack, _SEATED, guider=partial(_guide, open_.first))
        fleet.expect_distances(open_.own_pairs)
        tiles.run(fleet, waves)
    emit_tree(fleet, source, stream.ids)
    return Outcome(parameters_of(blocks.size, open_.count, waves) | {"open_items": open_.items})


def _blocks_of(stream: StreamSizing, closed: int, open_: int) -> tuple[Blocks, Blocks]:
    return (first := stream.blocks(closed)), stream.blocks(open_, first.count)


def _send_ends(work: Work, items: Table, lists: Table, to: int) -> None:
    radius = lists["weight"][look_up(lists["machine"], lists["key"], items["machine"], items["index"]), -1]
    ends = items.select("machine", "index").assign(core=items["item"].cores, radius=radius)
    work.send(_ENDS, ends, np.full(len(ends), to))


def _by_index(records: Table, column: str) -> np.ndarray:
    values = np.empty(len(records))
    values[records["index"]] = records[column]
    return values


def _bundle_cores(work: Work, ends: Table) -> None:
    work.keep(_ALL_CORES, bundled(ends["machine"][:1], [Table(core=_by_index(ends, "core"))][: len(ends)], "core"))


def _list_forests(work: Work, lists: Table, all_cores: Table, count: int) -> None:
    def forest(rows: np.ndarray) -> Table:
        own, core = lists.take(rows), all_cores["core"][0]
        # Which of those at the radius itself are listed is left to chance.
        row, rank = np.nonzero(own["weight"] < own["weight"][:, -1:])
        one, other = own["key"][row], own["other"][row, rank]
        weight = at_least(own["weight"][row, rank], core[one], core[other])
        pair = np.minimum(one, other) * count + np.maximum(one, other)
        return Table(pair=pair, weight=weight).take(forest_rows(count, one, other, weight, pair))

    machines, rows_of = rows_by_machine(lists, "key")
    work.keep(FORESTS, on_machines(machines, work.map(forest, rows_of), NO_EDGES))


def _send_radii(work: Work, ends: Table, root: int) -> None:
    work.send(_RADII, ends.drop("core"), np.full(len(ends), root))


def _send_seats(work: Work, radii: Table, tree: Table, stream: StreamSizing, role: int, block: int) -> None:
    """Give the items of the second pass their blocks' `key`, and the closed ones their guides' edges."""
    count, here = len(radii), radii["machine"][:1]
    key, link, gap, sizes = np.full(count, -1), np.full(count, -1), np.zeros(count), (0, 0)
    if count:
        work.use_scratch(here, np.array([3 * count]))
        tree, chain = tree.take(np.lexsort((tree["pair"], tree["weight"]))), np.arange(1, count)
        low, high = np.divmod(tree["pair"], count)
        weight = np.append(tree["weight"], np.full(count - 1, np.inf))  # The listed pairs may leave pieces.
        order = leaf_order(count, np.append(low, chain - 1), np.append(high, chain), weight)
        position, radius = order.positions(), _by_index(radii, "radius")
        level = np.maximum.accumulate(order.gap)[position]
        is_open = level >= radius
        members = np.flatnonzero(~is_open & (radius <= level[is_open].max(initial=-1.0))), np.flatnonzero(is_open)
        sizes = len(members[0]), len(members[1])
        for indices, blocks in zip(members, _blocks_of(stream, *sizes), strict=True):
            key[indices] = blocks.first + np.arange(len(indices)) // blocks.size
        size = stream.blocks(sizes[0]).size
        for own in (members[0][first : first + size] for first in range(0, sizes[0], size)):
            link[own], gap[own] = chain_links(order.gap, position[own])
    seats = Table(machine=here.repeat(count), index=np.arange(count), key=key, link=link, gap=gap).take(key >= 0)
    work.send(_SEATS, seats, machine(role, seats["index"] // block))
    work.tell_driver(
        _SEATS, Table(machine=here, closed=np.full(len(here), sizes[0]), open=np.full(len(here), sizes[1]))
    )


def _take_seats(work: Work, items: Table, seats: Table, role: int) -> None:
    rows = look_up(items["machine"], items["index"], seats["machine"], seats["index"])
    work.send(_SEATED, seats.drop("key").assign(item=Picked(items["item"], rows)), machine(role, seats["key"]))


def _send_again(work: Work, tree: Table) -> None:
    """The blocks' own trees arrive under the same name."""
    work.send(TREE, tree, tree["machine"])


def _guide(first_open: int, stream: Stream, key: int, block: Table) -> tuple[Edges, bool]:
    return own_tree(stream, key, block) if key >= first_open else (seated_guide(block), False)
