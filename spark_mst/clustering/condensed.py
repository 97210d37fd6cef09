"""HDBSCAN's condensed tree (Campello, Moulavi and Sander, 2013), from the edges of a spanning forest.

A *level* is a weight, and its density is 1 / level. As the level falls, the edges of that weight go together and a
cluster comes apart. Pieces under the least size leave it. One larger piece carries it on, and several are its children.
So the result depends only on the components at each level, which all minimum trees share, in any order of rows.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from spark_mst.clustering.cut import DensityCut
from spark_mst.clustering.dendrogram import joined_at_infinity, merges_of
from spark_mst.errors import InputError
from spark_mst.graph.arrays import Graph, group
from spark_mst.kernels.calling import frozen
from spark_mst.kernels.jit import kernel

ROOT = 0
NO_PARENT = -1
# Leaves room to add up the densities of all items.
_HIGHEST_DENSITY = 1e290


class CondensedTree(NamedTuple):
    """Clusters are numbered by falling size, so the root is 0 and a parent comes before its children."""

    parent: np.ndarray  # NO_PARENT for the root.
    birth: np.ndarray  # The level at which it splits from its parent. Infinite for the root and between components.
    death: np.ndarray  # The lower level at which it splits or its last items leave. 0 if those are equal.
    size: np.ndarray  # At birth.
    stability: np.ndarray  # Its excess of mass, in a unit of this tree's own. Infinite if it dies at 0.
    selected: np.ndarray
    item_cluster: np.ndarray  # By vertex: the last cluster that holds it,
    item_level: np.ndarray  # and the level at which it leaves. Infinite in a component under the least size.


def condensed_tree(forest: Graph, cut: DensityCut) -> CondensedTree:
    if len(forest.weight) and forest.weight[0] < 0:
        raise InputError(
            f"HDBSCAN takes weights as distances, but the tree has an edge of weight {forest.weight[0]:g}. "
            "Give weights of 0 or more, or use --method single."
        )
    joined = joined_at_infinity(forest)
    # A power of two as the unit changes no comparison, and keeps densities in range at any scale.
    unit = math.ldexp(0.5, math.frexp(forest.weight.max(initial=0.0))[1])
    parent, birth, death, size, stability, first, item_cluster, item_level = _condense(
        *merges_of(joined), frozen(joined.weight + 0.0), int(cut.min_size), unit
    )
    # Only clusters that are alike in every way are told apart by their ids.
    order = np.lexsort((first, -stability, death, -birth, -size))
    number = np.append(np.argsort(order), NO_PARENT)
    tree = CondensedTree(
        parent=number[parent[order]],
        birth=birth[order],
        death=death[order],
        size=size[order],
        stability=stability[order],
        selected=np.zeros(len(order), bool),
        item_cluster=number[item_cluster],
        item_level=item_level,
    )
    return tree._replace(selected=_selected(tree, cut))


def root_limit(tree: CondensedTree, cut: DensityCut) -> float:
    """A selected root would hold every item. As in scikit-learn, its members are those still in it at this level."""
    return float(cut.epsilon or tree.death[ROOT])


@kernel
def _condense(
    left: np.ndarray, right: np.ndarray, size: np.ndarray, weight: np.ndarray, min_size: int, unit: float
) -> tuple[np.ndarray, ...]:
    """Go down the binary merges. A run of them at one weight is one split, whose pieces hang from its ends."""
    count = len(size) - len(weight)
    large_pieces = np.zeros(len(weight), np.int32)
    for merge in range(len(weight)):
        for child in (left[merge], right[merge]):
            if child >= count and weight[child - count] == weight[merge]:
                large_pieces[merge] += large_pieces[child - count]
            elif size[child] >= min_size:
                large_pieces[merge] += 1

    room = 2 * (count // min_size) + 1
    parent, members, first = np.full(room, NO_PARENT), np.full(room, count), np.full(room, count)
    birth, death, stability = np.full(room, np.inf), np.full(room, np.inf), np.zeros(room)
    cluster, level = np.zeros(len(size), np.int64), np.zeros(len(size))
    has_left = np.zeros(len(weight), np.bool_)
    clusters = 1
    death[ROOT] = weight[-1] if len(weight) else 0.0
    stability[ROOT] = count * _density(death[ROOT], unit)
    for merge in range(len(weight) - 1, -1, -1):
        node, at = count + merge, weight[merge]
        for child in (left[merge], right[merge]):
            own = cluster[child] = cluster[node]
            if not has_left[merge] and child >= count and weight[child - count] == at:
                large_pieces[child - count] = large_pieces[merge]
            elif has_left[merge] or size[child] < min_size:
                level[child] = level[node] if has_left[merge] else at
                if child >= count:
                    has_left[child - count] = True
            else:
                if large_pieces[merge] > 1:
                    parent[clusters], birth[clusters], members[clusters] = own, at, size[child]
                    own = cluster[child] = clusters
                    clusters += 1
                # A cluster gains one term for each level, from the top, so no order of rows changes the sum.
                death[own] = weight[child - count]
                stability[own] += size[child] * (_density(death[own], unit) - _density(at, unit))

    for item in range(count - 1, -1, -1):
        first[cluster[item]] = item
    for own in range(clusters - 1, ROOT, -1):
        first[parent[own]] = min(first[parent[own]], first[own])
    found = slice(0, clusters)
    return (
        parent[found],
        birth[found],
        death[found],
        members[found],
        stability[found],
        first[found],
        cluster[:count],
        level[:count].copy(),
    )


@kernel
def _density(level: float, unit: float) -> float:
    return min(unit / level, _HIGHEST_DENSITY) if level > 0 else np.inf


def _selected(tree: CondensedTree, cut: DensityCut) -> np.ndarray:
    if cut.selection == "leaf":
        selected = np.bincount(tree.parent[1:], minlength=len(tree.parent)) == 0
        selected[ROOT] = False
    else:
        most = cut.max_size or len(tree.item_level)
        allowed = tree.size <= most
        allowed[ROOT] = cut.allow_single and np.count_nonzero(tree.item_level <= tree.death[ROOT]) <= most
        # Items that are too few, or that no edges join, are no cluster.
        allowed[ROOT] &= tree.size[ROOT] >= cut.min_size and tree.death[ROOT] < np.inf
        children, starts = group(tree.parent[1:], len(tree.parent))
        selected = _most_stable(tree.parent, children + 1, starts, tree.stability, allowed)
    if cut.epsilon:
        _undo_low_splits(tree.parent, tree.birth, float(cut.epsilon), bool(cut.allow_single), selected)
        selected[ROOT] &= tree.item_level.min() <= cut.epsilon
    return selected


@kernel
def _most_stable(
    parent: np.ndarray, children: np.ndarray, starts: np.ndarray, stability: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    """Return the allowed clusters, none under another, with the greatest sum of stabilities. A parent wins a tie."""
    best, selected = np.zeros(len(parent)), np.zeros(len(parent), np.bool_)
    for cluster in range(len(parent) - 1, -1, -1):
        # Added from the least, as the order of siblings that are alike depends on their ids.
        for offer in np.sort(best[children[starts[cluster] : starts[cluster + 1]]]):
            best[cluster] += offer
        if allowed[cluster] and stability[cluster] >= best[cluster]:
            best[cluster], selected[cluster] = stability[cluster], True
    covered = selected.copy()
    for cluster in range(1, len(parent)):
        if covered[parent[cluster]]:
            selected[cluster], covered[cluster] = False, True
    return selected


@kernel
def _undo_low_splits(
    parent: np.ndarray, birth: np.ndarray, epsilon: float, allow_single: bool, selected: np.ndarray
) -> None:
    """Select its parent in place of a cluster that is born below `epsilon` (Malzer and Baum, 2020)."""
    for cluster in range(len(parent) - 1, ROOT, -1):
        if selected[cluster] and birth[cluster] < epsilon and (allow_single or parent[cluster] != ROOT):
            selected[cluster], selected[parent[cluster]] = False, True
