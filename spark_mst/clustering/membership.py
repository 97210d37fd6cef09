"""What a condensed tree says of an item, old or new: its cluster, how firmly it belongs, and how far out it lies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spark_mst.clustering.condensed import ROOT, CondensedTree, condensed_tree, root_limit
from spark_mst.clustering.cut import DensityCut
from spark_mst.clustering.single_linkage import NOISE
from spark_mst.graph.arrays import Graph
from spark_mst.kernels.calling import frozen
from spark_mst.kernels.jit import kernel

_LEAST_PROBABILITY = float(np.finfo(np.float64).tiny)


class Memberships(NamedTuple):
    cluster: np.ndarray  # 0 is the largest.
    probability: np.ndarray  # Its density over its cluster's peak, at most 1. Zero for noise alone.
    outlier_score: np.ndarray  # GLOSH: 1 - its density over the highest peak under the last cluster that holds it.


class Neighbours(NamedTuple):
    """For each new item its nearest old ones, nearest first, as arrays [item, rank]."""

    distance: np.ndarray
    cluster: np.ndarray  # Their `item_cluster`,
    level: np.ndarray  # and their `item_level`.


class Landscape(NamedTuple):
    """All that labelling needs of a condensed tree, by its clusters. Nothing here is by item."""

    parent: np.ndarray
    birth: np.ndarray
    label: np.ndarray  # That of the selected cluster which it is or lies under, or NOISE.
    limit: np.ndarray  # An item that leaves above this level is noise all the same.
    peak: np.ndarray  # The level at which that selected cluster dies.
    summit: np.ndarray  # The lowest at which it or a cluster under it dies.

    @staticmethod
    def of(tree: CondensedTree, cut: DensityCut) -> Landscape:
        # Repeated items have infinite density, beside which all others would have none. They count as only as dense
        # as the next items of their cluster, or as its birth.
        lowest = np.where(tree.death > 0, tree.death, tree.birth)
        if not tree.death.all():
            np.minimum.at(lowest, tree.item_cluster, np.where(tree.item_level > 0, tree.item_level, np.inf))
        owner, summit = _owners_and_summits(tree.parent, tree.selected, lowest)
        label = np.where(owner == NOISE, NOISE, np.cumsum(tree.selected)[owner] - 1)
        limit = np.where(owner == ROOT, root_limit(tree, cut), np.inf)
        return Landscape(tree.parent, tree.birth, label, limit, lowest[owner], summit)

    def memberships(self, cluster: np.ndarray, level: np.ndarray) -> Memberships:
        """Of items that leave these clusters at these levels."""
        label = np.where(level <= self.limit[cluster], self.label[cluster], NOISE)
        share = np.maximum(_relative_density(level, self.peak[cluster]), _LEAST_PROBABILITY)
        score = 1 - _relative_density(level, self.summit[cluster])
        return Memberships(label, np.where(label == NOISE, 0.0, share), score)

    def predict(self, near: Neighbours, min_samples: int) -> Memberships:
        """Each new item joins the tree at the lowest level that a neighbour offers, and changes nothing in it.

        Its core distance is that to its `min_samples`-th neighbour, so an old item gets its own place again.
        """
        core = near.distance[:, min_samples - 1, None]
        offers = np.maximum(np.maximum(near.distance, core), near.level)
        # An approximate tree may have missed a better place for an old item. It keeps the one that it has.
        best = np.where(near.distance[:, 0] == 0, 0, offers.argmin(axis=1))
        items = np.arange(len(best))
        level = np.where(near.distance[:, 0] == 0, near.level[:, 0], offers[items, best])
        cluster = near.cluster[items, best].astype(np.int64)
        _climb(frozen(self.parent, np.int64), frozen(self.birth), level, cluster)
        return self.memberships(cluster, level)


def hdbscan_memberships(forest: Graph, cut: DensityCut) -> Memberships:
    """Return them by vertex."""
    tree = condensed_tree(forest, cut)
    return Landscape.of(tree, cut).memberships(tree.item_cluster, tree.item_level)


def _relative_density(level: np.ndarray, peak: np.ndarray) -> np.ndarray:
    return np.divide(peak, level, out=np.isfinite(level).astype(np.float64), where=level > peak)


@kernel
def _owners_and_summits(parent: np.ndarray, selected: np.ndarray, lowest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    owner, summit = np.full(len(parent), NOISE), lowest.copy()
    for cluster in range(len(parent)):
        if selected[cluster]:
            owner[cluster] = cluster
        elif cluster != ROOT:
            owner[cluster] = owner[parent[cluster]]
    for cluster in range(len(parent) - 1, ROOT, -1):
        summit[parent[cluster]] = min(summit[parent[cluster]], summit[cluster])
    return owner, summit


@kernel
def _climb(parent: np.ndarray, birth: np.ndarray, level: np.ndarray, cluster: np.ndarray) -> None:
    """Replace each cluster by its ancestor that is alive at the level."""
    for item in range(len(level)):
        while cluster[item] != ROOT and birth[cluster[item]] <= level[item]:
            cluster[item] = parent[cluster[item]]
