"""A tree's edges and vertices: circles in a small tree, and dots in a large one."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Patch, Wedge

from spark_mst.plotting.colouring import Colouring
from spark_mst.plotting.page import ROOM, Page
from spark_mst.plotting.scene import Scene
from spark_mst.plotting.style import INK, MOST_VECTOR_SEGMENTS


def draw_marks(
    axes: Axes,
    scene: Scene,
    page: Page,
    edges: Colouring,
    vertices: Colouring | None,
    radii: np.ndarray | None,
    circle: np.ndarray,
) -> np.ndarray:
    """Draw circles in the proportions of `radii`, or without those dots. Return their radii in the scene's units."""
    width = float(np.clip(7 / len(scene.points) ** 0.26, 0.15, 1.8 if radii is None else 1.3))
    width *= min(1.0, page.room.min() / ROOM.min()) ** 0.5
    _draw_edges(axes, scene, edges, width)
    # Marks as large as the edges are long would hide them.
    lengths = np.bincount(scene.edge_of_segment, np.hypot(*np.diff(scene.segments, axis=1)[:, 0].T))
    typical = np.median(lengths) * page.scale if len(lengths) else np.inf
    if radii is None:
        size = 3.2 * width if vertices else min(2.4 * width**1.5, max(1.5 * width, typical / 2))
        _draw_dots(axes, scene, vertices or Colouring.plain(len(circle), INK), size)
        return np.full(len(circle), size / 2 / page.scale)
    radii = radii if scene.has_room else radii * np.clip(typical / 6, 2.5, 4.5) / page.scale
    _draw_circles(axes, scene, vertices or Colouring.plain(len(circle), "#a9c8e8"), radii, circle)
    return radii


def _draw_edges(axes: Axes, scene: Scene, colouring: Colouring, width: float) -> None:
    """The colouring is by edge."""
    style: dict[str, Any] = {"linewidth": width, "solid_capstyle": "round", "rasterized": _is_large(scene)}
    shades = colouring.shades[scene.edge_of_segment]
    # One broken line for each shade draws far faster than a line for each edge.
    for shade in _from_lowest(shades):
        segments = scene.segments[shades == shade]
        line = np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        axes.plot(*line.T, color=colouring.palette[shade], **style)


def _draw_dots(axes: Axes, scene: Scene, colouring: Colouring, size: float) -> None:
    style: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "rasterized": _is_large(scene)}
    for shade in _from_lowest(colouring.shades):
        axes.plot(*scene.points[colouring.shades == shade].T, "o", color=colouring.palette[shade], **style)


def _draw_circles(axes: Axes, scene: Scene, colouring: Colouring, radii: np.ndarray, circle: np.ndarray) -> None:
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


def _from_lowest(shades: np.ndarray) -> list[int]:
    """Return the order in which to draw. The greys are at the palette's end, and lie under the colours."""
    return sorted(np.unique(shades).tolist(), key=lambda shade: (shade >= 0, -shade))


def _is_large(scene: Scene) -> bool:
    return max(len(scene.segments), len(scene.points)) > MOST_VECTOR_SEGMENTS
