"""Spreads a small tree of circles evenly, and keeps its edges from crossing. Points are complex numbers here."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

GAP = 3.5  # Between circles that no edge joins, in least radii: room for a name.
STEPS = 150


def roomy_lengths(ends: np.ndarray, lengths: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Return lengths that leave room for a weight between the circles, and for all the neighbours round a hub."""
    around = np.bincount(ends.ravel(), (2 * radii[ends[:, ::-1]] + GAP).ravel(), len(radii)) / (2 * np.pi)
    return np.maximum(radii[ends].sum(axis=1) + 2.5, around[ends].max(axis=1, initial=0) - 2) + 3.5 * lengths.clip(
        max=2.5
    )


def relaxed(points: np.ndarray, ends: np.ndarray, lengths: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Bring distances on the page near those along the tree, from a drawing without crossings."""
    count = len(points)
    if not len(ends):
        return points
    along = shortest_path(coo_array((lengths, tuple(ends.T.astype(np.int32))), (count, count)).tocsr(), directed=False)
    paired = np.isfinite(along) & (along > 0)
    along = np.where(paired, along, 1.0)
    pull = paired / along**2
    pull[ends[:, 0], ends[:, 1]] *= 8
    pull[ends[:, 1], ends[:, 0]] *= 8
    touching = radii + radii[:, None]
    foreign = paired[:, ends[:, 0]] & paired[:, ends[:, 1]]  # A vertex, and an edge of its tree that it does not end.

    at = points @ [1, 1j]
    for _ in range(STEPS):
        apart = at[:, None] - at
        distance = np.abs(apart).clip(min=1e-9)
        crowding = paired * (touching + GAP - distance).clip(min=0)
        stiffness = (pull + 0.1 * (crowding > 0)).sum(axis=1)
        force = ((pull * (along - distance) + 0.1 * crowding) / distance * apart).sum(axis=1)
        away, clearance = _from_edges(at, ends, foreign)
        push = 0.1 * (radii[:, None] + GAP / 2 - clearance).clip(min=0)
        force += (push * away).sum(axis=1)
        np.subtract.at(force, ends, (push * away).sum(axis=0)[:, None] / 2)
        move = 0.9 * force / (stiffness + 0.1 * (push > 0).sum(axis=1)).clip(min=1e-12)
        at = at + move / _haste(move, ends, away, clearance)
    overlap = ((touching + 0.5) / np.abs(at[:, None] - at).clip(min=1e-9))[paired].max()
    at *= np.clip(overlap, 1, 3)
    return np.column_stack([at.real, at.imag])


def _from_edges(at: np.ndarray, ends: np.ndarray, foreign: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the direction and the distance to each vertex from the nearest point of each edge."""
    start, run = at[ends[:, 0]], at[ends[:, 1]] - at[ends[:, 0]]
    offset = at[:, None] - start
    offset -= (offset / run).real.clip(0, 1) * run
    distance = np.where(foreign, np.abs(offset).clip(min=1e-9), np.inf)
    return offset * (1 / distance), distance


def _haste(move: np.ndarray, ends: np.ndarray, away: np.ndarray, clearance: np.ndarray) -> np.ndarray:
    """Return what to divide the moves by, so that no vertex and no edge goes over a third of the way to the other."""
    towards = 3 * away.conj() * (1 / clearance)
    haste = (-move[:, None] * towards).real.max(axis=1).clip(min=1)
    for end in ends.T:
        np.maximum.at(haste, end, (move[end] * towards).real.max(axis=0))
    return haste
