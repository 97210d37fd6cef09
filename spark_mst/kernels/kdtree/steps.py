"""The steps of a Borůvka round. Components are numbered from zero, in the order of their first slots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import int32, int64, uint32

from spark_mst.kernels.calling import inline_kernel, leaf_kernel
from spark_mst.kernels.graphs.union_find import union
from spark_mst.kernels.kdtree.geometry import span_between, span_of
from spark_mst.kernels.kdtree.search import ANY_POSITION, NONE, Packet, Space, narrow_to_leaf, open_lane, search
from spark_mst.kernels.simd.float_lanes import WIDTH, first_lane

NEIGHBOURS = 6
_FRESH_BOUNDS = 256


class Neighbours(NamedTuple):
    """What each point's last search found. Lists are [slot, rank], and end at the last rank."""

    slot: np.ndarray
    weight: np.ndarray
    cursor: np.ndarray  # [slot], the rank before which all have joined the point's component.
    floor: np.ndarray  # [slot]. No edge out of it is lighter. NaN while its list lasts, so that it does not search.


class Choices(NamedTuple):
    """The lightest edge known to leave each component."""

    source: np.ndarray  # Slots; NONE while no edge is known.
    target: np.ndarray
    weight: np.ndarray


class Fresh(NamedTuple):
    """One task's finds in this round: better edges for the components in `owners`, and the slots that found any."""

    choices: Choices
    owners: np.ndarray
    finders: np.ndarray


def new_neighbours(count: int) -> Neighbours:
    shape = (count, NEIGHBOURS)
    return Neighbours(np.empty(shape, np.int32), np.empty(shape), np.empty(count, np.uint8), np.empty(count))


def new_fresh(leaves: int) -> Fresh:
    return Fresh(no_choices(_FRESH_BOUNDS), np.full(_FRESH_BOUNDS, NONE), np.empty(leaves * WIDTH, np.int32))


def no_choices(count: int) -> Choices:
    return Choices(np.full(count, NONE, np.int32), np.empty(count, np.int32), np.full(count, np.inf))


@inline_kernel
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


@inline_kernel
def _ends(position: np.ndarray, one: int, other: int) -> tuple[int, int]:
    return min(position[one], position[other]), max(position[one], position[other])


@leaf_kernel
def choose(space: Space, neighbours: Neighbours, choices: Choices, slots: np.ndarray) -> int:
    """Offer each point's first foreign neighbour to its component. Keep in `slots` those that have one; count them."""
    kept = 0
    for slot in slots:
        row = uint32(slot)
        rank, own = int64(neighbours.cursor[row]), space.component[row]
        while rank < NEIGHBOURS:
            other = neighbours.slot[row, uint32(rank)]
            if other == NONE or space.component[uint32(other)] != own:
                break
            rank += 1
        if rank == NEIGHBOURS or other == NONE:
            neighbours.floor[row] = neighbours.weight[row, NEIGHBOURS - 1]
            continue
        _consider(space.tree.position, choices, int64(uint32(own)), slot, other, neighbours.weight[row, uint32(rank)])
        neighbours.cursor[row], slots[kept] = rank, slot
        kept += 1
    return kept


@leaf_kernel
def search_leaves(
    space: Space,
    neighbours: Neighbours,
    choices: Choices,
    packet: Packet,
    fresh: Fresh,
    first: int,
    last: int,
    idle: int,
) -> tuple[int, int]:
    """Search from the points that need it. Return how many found a neighbour, and how many pairs were measured."""
    tree, length, finders, evaluations = space.tree, packet.found.shape[1], 0, 0
    for leaf in range(first, last):
        if tree.right[leaf] or (idle != NONE and space.node_component[leaf] == idle):
            continue
        start, lanes = int64(tree.start[leaf]), int64(0)
        for slot in range(start, tree.stop[leaf]):
            weight, position, span = np.inf, int64(ANY_POSITION), np.inf
            if idle != NONE:
                own, floor = space.component[uint32(slot)], neighbours.floor[uint32(slot)]
                if not floor <= choices.weight[uint32(own)] or own == idle:
                    continue
                place, best = _claim(choices, fresh, own), fresh.choices
                source, target, weight = best.source[place], best.target[place], best.weight[place]
                if floor > weight:
                    continue
                if source != NONE:
                    position = _position_limit(tree.position[slot], *_ends(tree.position, source, target))
                    if len(space.core):
                        span = span_of(space.geometry, weight)
                    else:
                        span = span_between(space.geometry, space.rows[source], space.rows[target])
            open_lane(space.geometry, packet, slot - start, weight, position, span)
            lanes |= 1 << (slot - start)
        if lanes == 0:
            continue
        if idle == NONE and not len(space.core):
            narrow_to_leaf(space, packet, leaf)
        evaluations += search(space, packet, leaf, lanes)
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            slot, offset = start + lane, NEIGHBOURS - length
            other, weight = packet.found[lane, 0], packet.weights[lane, 0]
            if other == NONE:
                neighbours.floor[slot] = weight
                continue
            neighbours.cursor[slot], neighbours.floor[slot], fresh.finders[finders] = offset, np.nan, slot
            finders += 1
            for rank in range(length):
                neighbours.slot[slot, offset + rank] = packet.found[lane, rank]
                neighbours.weight[slot, offset + rank] = packet.weights[lane, rank]
            if idle != NONE:
                place = _claim(choices, fresh, space.component[slot])
                _consider(tree.position, fresh.choices, place, int32(slot), other, weight)
    return finders, evaluations


@inline_kernel
def _claim(choices: Choices, fresh: Fresh, component: int) -> int:
    """Return the component's place in `fresh`. To displace another's edge only loosens that one's bound."""
    place, best = component & (_FRESH_BOUNDS - 1), fresh.choices
    if fresh.owners[place] != component:
        fresh.owners[place], best.weight[place] = component, choices.weight[component]
        best.source[place], best.target[place] = choices.source[component], choices.target[component]
    return place


@inline_kernel
def _position_limit(own: int, low: int, high: int) -> int:
    """Return the first position whose edge to `own` does not come before (low, high) at equal weight."""
    return ANY_POSITION if own < low else high if own == low else low + (own < high)


@leaf_kernel
def join(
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
def relabel(space: Space, numbers: np.ndarray, sizes: np.ndarray) -> None:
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
