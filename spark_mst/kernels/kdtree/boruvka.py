"""Borůvka's rounds: every component takes its lightest edge out, until one component is left.

Each point remembers its few nearest neighbours, which answer most rounds. A point searches again only once they have
all joined its component, and then only if it could still beat the component's best edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import int32, int64, uint32

from spark_mst.kernels.calling import frozen, leaf_kernel
from spark_mst.kernels.kdtree.build import build_tree
from spark_mst.kernels.kdtree.geometry import Geometry, span_between
from spark_mst.kernels.kdtree.lanes import WIDTH, first_lane, inner_kernel
from spark_mst.kernels.kdtree.repeats import first_copies
from spark_mst.kernels.kdtree.search import (
    ANY_POSITION,
    NONE,
    Packet,
    Space,
    narrow_to_leaf,
    new_packet,
    open_lane,
    search,
)
from spark_mst.kernels.kdtree.workers import workers
from spark_mst.kernels.union_find import union

LARGEST_COUNT = 2**31 - 1 - WIDTH  # Slots are int32.

_SAMPLE_STRIDE = 7
_NEIGHBOURS = 6
# Tasks share nothing, and their size does not depend on the threads, so neither does the count of distances.
_TASK_NODES = 1024
_FRESH_BOUNDS = 256


class Neighbours(NamedTuple):
    """[slot, rank]. No edge out of a point is lighter than the weight at its cursor, even where the slot is NONE."""

    slot: np.ndarray
    weight: np.ndarray
    cursor: np.ndarray  # [slot]


class Choices(NamedTuple):
    """The lightest edge known to leave each component."""

    source: np.ndarray  # Slots; NONE while no edge is known.
    target: np.ndarray
    weight: np.ndarray


class SpanningTree(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    weight: np.ndarray
    evaluations: int


def spanning_tree(points: np.ndarray, geometry: Geometry, threads: int) -> SpanningTree:
    """Return the edges that Kruskal's algorithm takes in the order (weight, smaller row, larger row), unsorted."""
    rows = np.arange(len(points))
    # A few repeats do no harm, so a sample decides whether to look for them all.
    sample = first_copies(points[::_SAMPLE_STRIDE])
    if 32 * np.count_nonzero(sample != rows[: len(sample)]) <= len(sample):
        return _grow(points, geometry, threads)
    first = first_copies(points)
    distinct, repeats = np.flatnonzero(first == rows), np.flatnonzero(first != rows)
    low, high, weight, evaluations = _grow(points[distinct], geometry, threads)
    low, high = distinct[low], distinct[high]
    # A repeat joins the first row at distance zero. After underflow, that need not be a copy of it.
    np.minimum.at(rows, high[weight == 0], low[weight == 0])
    return SpanningTree(
        np.concatenate([low, rows[first[repeats]]]),
        np.concatenate([high, repeats]),
        np.concatenate([weight, np.zeros(len(repeats))]),
        evaluations,
    )


def _grow(points: np.ndarray, geometry: Geometry, threads: int) -> SpanningTree:
    count, dimensions = points.shape
    edges = max(count - 1, 0)
    low, high, weight = np.empty(edges, np.int64), np.empty(edges, np.int64), np.empty(edges)
    if count < 2:
        return SpanningTree(low, high, weight, 0)
    with workers(threads if count > WIDTH * _TASK_NODES // 2 else 1) as spread:
        tree = build_tree(points, spread)
        nodes = len(tree.right)
        component = np.arange(tree.columns.shape[1], dtype=np.int32)
        space = Space(tree, geometry, frozen(tree.columns.T), component, np.full(nodes, NONE, np.int32))
        shape = (count, _NEIGHBOURS)
        neighbours = Neighbours(np.empty(shape, np.int32), np.empty(shape), np.zeros(count, np.uint8))
        choices = _no_choices(count)
        tasks = [(first, min(first + _TASK_NODES, nodes)) for first in range(0, nodes, _TASK_NODES)]

        def search_nodes(first: int, last: int, length: int, idle: int) -> int:
            packet, fresh, owners = (
                new_packet(dimensions, length),
                _no_choices(_FRESH_BOUNDS),
                np.full(_FRESH_BOUNDS, NONE),
            )
            return _search_leaves(space, neighbours, choices, packet, fresh, owners, first, last, idle)

        components, idle, evaluations = count, NONE, 0
        while components > 1:
            length = _NEIGHBOURS if components == count else 1
            evaluations += sum(spread(search_nodes, [(first, last, length, idle) for first, last in tasks]))
            _choose(space, neighbours, choices)
            parent, done = np.arange(components), count - components
            components = _join(space, choices, idle, parent, low[done:], high[done:], weight[done:])
            sizes = np.zeros(components, np.int64)
            _relabel(space, parent, sizes)
            # The others' edges halve the count without it, and the largest component has the longest border to search.
            idle = int(sizes.argmax())
            choices = _no_choices(components)
            _choose(space, neighbours, choices)
    return SpanningTree(low, high, weight, evaluations)


def _no_choices(count: int) -> Choices:
    return Choices(np.full(count, NONE, np.int32), np.empty(count, np.int32), np.full(count, np.inf))


@inner_kernel
def _consider(position: np.ndarray, choices: Choices, place: int, source: int, target: int, weight: float) -> None:
    if weight > choices.weight[place]:
        return
    if (
        weight == choices.weight[place]
        and choices.source[place] != NONE
        and _ends(position, source, target) >= _ends(position, choices.source[place], choices.target[place])
    ):
        return
    choices.source[place], choices.target[place], choices.weight[place] = source, target, weight


@inner_kernel
def _ends(position: np.ndarray, one: int, other: int) -> tuple[int, int]:
    return min(position[one], position[other]), max(position[one], position[other])


@leaf_kernel
def _choose(space: Space, neighbours: Neighbours, choices: Choices) -> None:
    """Move each cursor past the neighbours that have joined, and offer the next to the point's component."""
    for slot in range(len(neighbours.cursor)):
        rank, own = neighbours.cursor[slot], uint32(space.component[slot])
        if neighbours.weight[slot, rank] > choices.weight[own]:
            continue
        while neighbours.slot[slot, rank] != NONE:
            other = uint32(neighbours.slot[slot, rank])
            if space.component[other] != own:
                _consider(
                    space.tree.position,
                    choices,
                    int64(own),
                    int32(slot),
                    int32(other),
                    neighbours.weight[slot, rank],
                )
                break
            if rank == _NEIGHBOURS - 1:
                neighbours.slot[slot, rank] = NONE
            else:
                rank += 1
        neighbours.cursor[slot] = rank


@leaf_kernel
def _search_leaves(
    space: Space,
    neighbours: Neighbours,
    choices: Choices,
    packet: Packet,
    fresh: Choices,
    owners: np.ndarray,
    first: int,
    last: int,
    idle: int,
) -> int:
    """Search from the points that need it. `fresh` holds this task's better edges for the components in `owners`."""
    tree, length, evaluations = space.tree, packet.found.shape[1], 0
    for leaf in range(first, last):
        if tree.right[leaf]:
            continue
        start, lanes = int64(tree.start[leaf]), int64(0)
        for slot in range(start, tree.stop[leaf]):
            own = space.component[slot]
            weight, position, span = np.inf, int64(ANY_POSITION), np.inf
            if idle != NONE:
                rank = neighbours.cursor[slot]
                floor = neighbours.weight[slot, rank]
                if floor > choices.weight[own] or neighbours.slot[slot, rank] != NONE or own == idle:
                    continue
                place = _claim(choices, fresh, owners, own)
                if floor > fresh.weight[place]:
                    continue
                source, target, weight = fresh.source[place], fresh.target[place], fresh.weight[place]
                if source != NONE:
                    position = _position_limit(tree.position[slot], *_ends(tree.position, source, target))
                    span = span_between(space.geometry, space.rows[source], space.rows[target])
            open_lane(space.geometry, packet, slot - start, weight, position, span)
            lanes |= 1 << (slot - start)
        if lanes == 0:
            continue
        if idle == NONE:
            narrow_to_leaf(space, packet, leaf)
        evaluations += search(space, packet, leaf, lanes)
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            slot, offset = start + lane, _NEIGHBOURS - length
            neighbours.cursor[slot] = offset
            for rank in range(length):
                neighbours.slot[slot, offset + rank] = packet.found[lane, rank]
                neighbours.weight[slot, offset + rank] = packet.weights[lane, rank]
            if idle != NONE and packet.found[lane, 0] != NONE:
                place = _claim(choices, fresh, owners, space.component[slot])
                _consider(tree.position, fresh, place, int32(slot), packet.found[lane, 0], packet.weights[lane, 0])
    return evaluations


@inner_kernel
def _claim(choices: Choices, fresh: Choices, owners: np.ndarray, component: int) -> int:
    """Return the component's place in `fresh`. To displace another's edge only loosens that one's bound."""
    place = component & (_FRESH_BOUNDS - 1)
    if owners[place] != component:
        owners[place], fresh.weight[place] = component, choices.weight[component]
        fresh.source[place], fresh.target[place] = choices.source[component], choices.target[component]
    return place


@inner_kernel
def _position_limit(own: int, low: int, high: int) -> int:
    """Return the first position whose edge to `own` does not come before (low, high) at equal weight."""
    return ANY_POSITION if own < low else high if own == low else low + (own < high)


@leaf_kernel
def _join(
    space: Space, choices: Choices, idle: int, parent: np.ndarray, low: np.ndarray, high: np.ndarray, weight: np.ndarray
) -> int:
    """Take the chosen edges, turn `parent` into each component's new number, and return how many there are."""
    taken = 0
    for own in range(len(parent)):
        if own != idle and union(parent, own, int64(space.component[choices.target[own]])):
            low[taken], high[taken] = _ends(space.tree.position, choices.source[own], choices.target[own])
            weight[taken] = choices.weight[own]
            taken += 1
    components = 0
    for own in range(len(parent)):  # A parent is never later than its child, so it has its number already.
        is_root = parent[own] == own
        parent[own] = components if is_root else parent[parent[own]]
        components += is_root
    return components


@leaf_kernel
def _relabel(space: Space, numbers: np.ndarray, sizes: np.ndarray) -> None:
    tree, component = space.tree, space.component
    for node in range(len(tree.right) - 1, -1, -1):
        if tree.right[node]:
            own = space.node_component[node + 1]
            pure = own == space.node_component[tree.right[node]]
        else:
            own, pure = numbers[component[tree.start[node]]], True
            for slot in range(uint32(tree.start[node]), uint32(tree.stop[node])):
                component[slot] = numbers[uint32(component[slot])]
                pure &= component[slot] == own
            sizes[own] += 1
        space.node_component[node] = own if pure else NONE
