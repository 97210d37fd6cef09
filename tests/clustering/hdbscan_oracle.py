"""HDBSCAN as its definition reads: the components of all pairs at each threshold, in exact fractions."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from scipy.sparse.csgraph import connected_components


def mutual_reachability(distances, min_samples):
    core = np.sort(distances, axis=1)[:, min_samples - 1]
    return np.maximum(distances, np.maximum.outer(core, core))


def groups(labels):
    """The clusters as sets of items, whatever their numbers."""
    labels = np.asarray(labels)
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels[labels >= 0].tolist())}


@dataclass
class Cluster:
    items: list
    birth: float
    death: float = math.inf
    left: dict = field(default_factory=dict)  # The level at which each item leaves.
    children: list = field(default_factory=list)

    def family(self):
        return [self, *(below for child in self.children for below in child.family())]

    def stability(self):
        ends = [density(self.left.get(item, self.death)) for item in self.items]
        return math.inf if math.inf in ends else sum(ends) - len(ends) * density(self.birth)

    def peak(self):
        return self.death or min((level for level in self.left.values() if level), default=self.birth)


def density(level):
    return math.inf if level == 0 else 0 if level == math.inf else 1 / Fraction(level)


def grow(weights, items, birth, min_size):
    cluster, alive = Cluster(items, birth), items
    for level in sorted({level for level in weights[np.ix_(items, items)].ravel() if level <= birth}, reverse=True):
        count, piece = connected_components(weights[np.ix_(alive, alive)] < level, directed=False)
        pieces = [[item for item, at in zip(alive, piece, strict=True) if at == number] for number in range(count)]
        large = [piece for piece in pieces if len(piece) >= min_size]
        cluster.left |= {item: level for piece in pieces if len(piece) < min_size for item in piece}
        if len(large) != 1:
            cluster.death, cluster.children = level, [grow(weights, piece, level, min_size) for piece in large]
            return cluster
        alive = large[0]
    raise AssertionError("every cluster ends at the lowest level")


def most_stable(cluster, most):
    below = [chosen for child in cluster.children for chosen in most_stable(child, most)]
    wins = len(cluster.items) <= most and cluster.stability() >= sum(chosen.stability() for chosen in below)
    return [cluster] if wins else below


def hdbscan(weights, min_size, selection="eom", epsilon=0.0, max_size=math.inf):
    """Return labels, probabilities and outlier scores. An absent pair weighs infinity. The root is no cluster."""
    count = len(weights)
    weights = np.where(np.eye(count, dtype=bool), 0, weights)
    # The heaviest edge of the best path joins the same components, and leaves far fewer thresholds to try.
    for by in range(count):
        weights = np.minimum(weights, np.maximum.outer(weights[by], weights[by]))
    root = grow(weights, list(range(count)), math.inf, min_size)
    if selection == "leaf":
        chosen = [cluster for cluster in root.family()[1:] if not cluster.children]
    else:
        chosen = [cluster for child in root.children for cluster in most_stable(child, max_size)]
    for cluster in reversed(root.family()[1:]):
        if cluster.death < epsilon and any(child in chosen for child in cluster.children):
            chosen = [other for other in chosen if other not in cluster.children] + [cluster]
    labels, probabilities, scores = np.full(count, -1), np.zeros(count), np.zeros(count)
    for label, cluster in enumerate(chosen):
        for item in cluster.items:
            level = cluster.left.get(item, 0)
            labels[item], probabilities[item] = label, 1 if level <= cluster.peak() else cluster.peak() / level
    for cluster in root.family():
        summit = min(below.peak() for below in cluster.family())
        for item, level in cluster.left.items():
            scores[item] = 1 if level == math.inf else 0 if level <= summit else 1 - summit / level
    return labels, probabilities, scores
