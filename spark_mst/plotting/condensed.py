"""HDBSCAN's condensed tree. A cluster hangs from its parent, and is as wide as it has items at each distance."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba

from spark_mst.clustering.condensed import ROOT, CondensedTree
from spark_mst.clustering.single_linkage import NOISE
from spark_mst.graph.arrays import group
from spark_mst.plotting.colouring import PALETTE, group_shades
from spark_mst.plotting.style import INK

MOST_CLUSTERS = 50_000
MOST_OUTLINED = 300
MOST_STEPS = 200
MOST_NUMBERED = 30


def draw_condensed(
    tree: CondensedTree, labels: np.ndarray, axes: Axes, _: Mapping[int, str], style: dict[str, Any]
) -> None:
    """`labels` are by vertex. A selected cluster has their colour and an outline, and its descendants are paler."""
    label = _cluster_labels(tree, labels)
    shown = min(len(tree.size), MOST_CLUSTERS)  # The largest, and so their parents too.
    middle, width = _places(tree.parent[:shown], tree.size[:shown])
    floor, ceiling, is_wide = _range(tree.death if shown > 1 else tree.item_level)

    birth, death = tree.birth.clip(floor, ceiling), tree.death.clip(floor, ceiling)
    items, starts = group(tree.item_cluster, len(tree.size))
    outlines = []
    for cluster in range(shown):
        levels = np.sort(tree.item_level[items[starts[cluster] : starts[cluster + 1]]])[::-1].clip(floor, ceiling)
        steps = np.unique(np.linspace(0, len(levels) - 1, min(len(levels), MOST_STEPS)).round().astype(int))
        halves = np.repeat(tree.size[cluster] - np.append(0, steps + 1), 2) / 2
        heights = np.concatenate([[birth[cluster]], np.repeat(levels[steps], 2), [death[cluster]]])
        sides = [np.column_stack([middle[cluster] + side * halves, heights])[::side] for side in (1, -1)]
        outlines.append(np.concatenate(sides))
    selected, fills = tree.selected[:shown], PALETTE[group_shades(label[:shown])]
    fills[~selected & (label[:shown] != NOISE), 3] = 0.45
    is_few = shown <= MOST_OUTLINED
    rims = np.where(selected[:, None] & is_few, to_rgba(INK), fills)
    shapes = PolyCollection(outlines, facecolors=fills, edgecolors=rims, linewidths=0.6 * selected + 0.2)
    links = [[(middle[tree.parent[at]], birth[at]), (middle[at], birth[at])] for at in range(1, shown)]
    for drawn in (shapes, LineCollection(links, colors="#6b717a", linewidths=0.6 if is_few else 0.05)):
        drawn.set_rasterized(not is_few)
        axes.add_collection(drawn)

    if is_wide:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(0, width), ylim=(floor, ceiling), ylabel="Distance")
    numbered = _spread_out(np.flatnonzero(selected & is_few), middle / width)
    axes.set_xticks(middle[numbered], map(str, label[numbered]), size=8)
    left_out = f"; the largest {shown:,} of {len(tree.size):,}" if shown < len(tree.size) else ""
    axes.set_xlabel(
        f"Condensed tree: width is items, and the selected clusters are in colour{left_out}", size=9, **style
    )


def _cluster_labels(tree: CondensedTree, labels: np.ndarray) -> np.ndarray:
    """Return the label of each cluster that is selected or lies under one, and NOISE for the others."""
    label = np.full(len(tree.size), NOISE)
    np.maximum.at(label, tree.item_cluster, labels)
    for cluster in range(len(label) - 1, ROOT, -1):
        if not tree.selected[cluster]:
            label[tree.parent[cluster]] = max(label[tree.parent[cluster]], label[cluster])
    return label


def _places(parent: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, float]:
    """Return each cluster's middle, and the width of all. Siblings lie side by side, centred under their parent."""
    gap = 0.8 * size[ROOT] / (len(size) - len(np.unique(parent)) + 1)
    room, below = size + gap, np.zeros(len(size))
    for cluster in range(len(size) - 1, -1, -1):
        room[cluster] = max(room[cluster], below[cluster])
        below[parent[cluster]] += room[cluster] * (cluster != ROOT)
    middle, taken = np.full(len(size), room[ROOT] / 2), np.zeros(len(size))
    for cluster, above in enumerate(parent[1:].tolist(), 1):
        middle[cluster] = middle[above] - below[above] / 2 + taken[above] + room[cluster] / 2
        taken[above] += room[cluster]
    return middle, float(room[ROOT])


def _range(levels: np.ndarray) -> tuple[float, float, bool]:
    """Return the ends of the scale, and whether it is logarithmic. Above the first split, only outliers leave."""
    positive = levels[(levels > 0) & (levels < np.inf)]
    low, high = (positive.min(), positive.max()) if len(positive) else (0.0, 1.0)
    if 0 < 20 * low < high:
        return low / 1.3, high * 1.6, True
    margin = 0.05 * (high - low or high)
    return 0.0 if levels.min() == 0 else max(0.0, low - margin), high + 2 * margin, False


def _spread_out(clusters: np.ndarray, across: np.ndarray) -> list[int]:
    """Return those that can be numbered on the axis, the largest first."""
    kept: list[int] = []
    for cluster in clusters:
        if (np.abs(across[kept] - across[cluster]) > 1 / MOST_NUMBERED).all():
            kept.append(cluster)
    return kept
