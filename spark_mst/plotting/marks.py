"""A tree's edges and vertices: circles in a small tree, and dots in a large one."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Patch, Wedge

from spark_mst.plotting.colouring import Colouring
from spark_mst.plotting.scene import Scene
from spark_mst.plotting.style import INK, MOST_VECTOR_SEGMENTS


def draw_edges(axes: Axes, scene: Scene, colouring: Colouring, width: float) -> None:
    """The colouring is by edge."""
    style: dict[str, Any] = {"linewidth": width, "solid_capstyle": "round", "rasterized": _is_large(scene)}
    shades = colouring.shades[scene.edge_of_segment]
    # One broken line for each shade draws far faster than a line for each edge. Grey, which is last, lies lowest.
    for shade in np.unique(shades % len(colouring.palette))[::-1]:
        segments = scene.segments[shades % len(colouring.palette) == shade]
        line = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        axes.plot(*line.T, color=colouring.palette[shade], **style)


def draw_dots(axes: Axes, scene: Scene, colouring: Colouring, size: float) -> None:
    style: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "rasterized": _is_large(scene)}
    for shade in np.unique(colouring.shades):
        axes.plot(*scene.points[colouring.shades == shade].T, "o", color=colouring.palette[shade], **style)


def draw_circles(axes: Axes, scene: Scene, colouring: Colouring, radii: np.ndarray, circle: np.ndarray) -> None:
    """`circle` has each vertex's point of the scene. A circle of several colours is a pie."""
    colours = len(colouring.palette)
    counts = np.bincount(circle * colours + colouring.shades % colours, minlength=len(radii) * colours)
    slices: list[Patch] = []
    shades: list[int] = []
    for centre, radius, shares in zip(map(tuple, scene.points), radii, counts.reshape(-1, colours), strict=True):
        present = np.flatnonzero(shares)
        turns = 90 - 360 * np.append(0, np.cumsum(shares[present])) / shares.sum()
        pie = [Wedge(centre, radius, *turn) for turn in zip(turns[1:], turns[:-1], strict=True)]
        slices += pie if len(pie) > 1 else [Circle(centre, radius)]
        shades += present.tolist()
    circles = PatchCollection(slices, facecolors=colouring.palette[shades], edgecolors=INK, linewidths=0.6, zorder=2.8)
    axes.add_collection(circles, autolim=False)


def _is_large(scene: Scene) -> bool:
    return max(len(scene.segments), len(scene.points)) > MOST_VECTOR_SEGMENTS
