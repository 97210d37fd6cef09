"""How large a tree is drawn, and the figure round it. Lengths on the page are in points."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from spark_mst.plotting.lettering import NAME_SIZE
from spark_mst.plotting.scene import Scene

INCH = 72
ROOM = np.array([12.0, 9.0]) * INCH
RADIUS = 7.0  # Of a circle of one item, where there is room.
LEAST_RADIUS = 4.0  # Below this names crowd each other, and a new figure grows instead, up to twice the room.


@dataclass(frozen=True)
class Page:
    corners: np.ndarray  # Of the view, in the scene's units.
    scale: float  # Points for one of those units.
    room: np.ndarray

    @staticmethod
    def fitted(
        scene: Scene, radii: np.ndarray | None, names: Sequence[str], given: Axes | None, has_panel: bool
    ) -> Page:
        """Leave a margin for the names, and for circles of `radii`."""
        room = np.array(given.bbox.size) * INCH / given.figure.dpi if given else ROOM * [1, 0.8 if has_panel else 1]
        drawn = np.concatenate([scene.points, scene.segments.reshape(-1, 2)])
        low, high = drawn.min(axis=0), drawn.max(axis=0)
        span = (high - low).max() or max(1.0, np.abs(high).max())
        size = np.maximum(high - low, span * np.array([0.6, 0.1 if scene.has_room else 0.3])) + 0.06 * span
        letters = np.mean([max(map(len, name.split("\n"))) for name in names]) if names else 0
        margin = np.minimum(np.array([1.1 * NAME_SIZE * letters, 0]) + 30 * (radii is not None), room / 3)
        if scene.has_room and radii is not None:
            size += 2 * radii.max()
        scale = ((room - margin) / size).min()
        if scene.has_room:
            if not given and 2 * len(names) > len(scene.points):
                scale = np.clip(LEAST_RADIUS, scale, 2 * scale)
            scale = min(scale, RADIUS * max(1.5 if given else 1, letters / 10))
        elif not given:
            scale *= min(1, 0.35 + len(scene.points) / 60)
        size += margin / scale
        return Page(np.array([low + high - size, low + high + size]) / 2, float(scale), room)

    def frame(self, axes: Axes, scene: Scene) -> None:
        axes.set_axis_on() if scene.has_axes else axes.set_axis_off()
        axes.spines[["top", "right"]].set_visible(False)
        axes.add_collection(LineCollection(scene.guides, colors="#e1e4e8", linewidths=0.5, zorder=0), autolim=False)
        axes.update_datalim(self.corners)
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")

    def new_axes(
        self,
        new_figure: Callable[..., Figure],
        heading: str,
        facts: list[str],
        legend: list[str],
        has_panel: bool,
        style: dict[str, Any],
    ) -> list[Axes]:
        """Return the tree's axes, and the panel's if there is one. `legend` has its title and then its entries."""
        wide, tall = (self.corners[1] - self.corners[0]) * self.scale / INCH
        beside = 0.7 + 0.075 * max(map(len, legend)) if len(legend) > 1 else 0
        heights = [max(tall, 0.23 * len(legend)) + 0.3, *[2.6] * has_panel]
        width = max(9 if has_panel else 6.5, max(wide, 4) + beside)
        figure = new_figure(figsize=(width, sum(heights) + 0.8), layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1))
        panels = list(figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0])
        if heading:
            figure.suptitle(textwrap.fill(heading, int(7 * width)), size=14, weight="bold", **style)
        panels[0].set_title(_wrapped(facts, int(15 * (width - beside))), size=9, **style)
        return panels


def _wrapped(facts: list[str], width: int) -> str:
    lines = facts[:1]
    for fact in facts[1:]:
        lines[-1:] = [joined] if len(joined := f"{lines[-1]}  ·  {fact}") <= width else [lines[-1], fact]
    return "\n".join(lines)
