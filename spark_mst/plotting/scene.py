"""A tree's place on the page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Scene:
    points: np.ndarray  # (x, y) of each vertex.
    segments: np.ndarray  # (start, end) of each straight piece of an edge.
    edge_of_segment: np.ndarray
    caption: str
    has_axes: bool = False
    guides: Sequence[np.ndarray] = ()  # Lines behind the tree.
    is_tangled: bool = False  # Whether a projection has lost much of the edges' lengths.
    has_room: bool = False  # Whether it was laid out for circles of the given radii.


def straight(points: np.ndarray, ends: np.ndarray, caption: str, has_axes: bool = False) -> Scene:
    return Scene(points, points[ends], np.arange(len(ends)), caption, has_axes)
