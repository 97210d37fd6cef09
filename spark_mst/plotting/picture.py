"""Composes the picture of a tree."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from spark_mst.errors import InputError
from spark_mst.graph.arrays import Graph, group
from spark_mst.graph.gathered import Gathered
from spark_mst.plotting import marks
from spark_mst.plotting.choice import scene_of
from spark_mst.plotting.colouring import SHADES, Colouring, as_text, scale_of, shades_of
from spark_mst.plotting.lettering import NAME_SIZE, Lettering
from spark_mst.plotting.scene import Scene
from spark_mst.plotting.style import INK, render, text_style
from spark_mst.sources import Source
from spark_mst.writing.strings import Strings, has_only_row_numbers

MOST_CIRCLES = 150
MOST_LETTERED = 80  # Unless names or weights are asked for,
MOST_ON_REQUEST = 500  # and if they are.
PAGE = np.array([12.0, 9.0]) * 72  # The most that the tree takes, in points.
RADIUS = 7.0  # Of a circle of one item, in points, where there is room.
WEIGHT_COLOURS = colors.ListedColormap(colormaps["plasma"](np.linspace(0, 0.85, SHADES)))
#: Draws under the tree, given the names by vertex and the style of text.
Panel = Callable[[Axes, Mapping[int, str], dict[str, Any]], None]


@dataclass(frozen=True)
class Picture:
    tree: Gathered
    report: Mapping[str, Any]
    source: Source | None  # Without it there are no coordinates and no strings.
    warn: Callable[[str], None]
    layout: str = "auto"
    colouring: Colouring | None = None
    labels: pd.Series | bool | None = None  # By vertex; True for the ids; None for those if the tree is small.
    weights: bool | None = None
    title: str | None = None
    subject: str | None = None  # For the title that is made if none is given.
    facts: Sequence[str] = ()
    panel: Panel | None = None

    def render(self, suffix: str) -> bytes:
        return render(self.draw(), suffix)

    def draw(self, given: Sequence[Axes] = (), new_figure: Callable[..., Figure] = Figure) -> Figure:
        """Draw into the axes for the tree and perhaps those for the panel, or else into a new figure."""
        graph, circle = self._merged
        sizes, firsts = np.bincount(circle), np.unique(circle, return_index=True)[1]
        is_small = graph.count <= MOST_CIRCLES
        radii = sizes ** min(0.5, np.log(4) / np.log(sizes.max() + 1))
        # Similar items lie close, so a similarity counts as its distance from the highest.
        spaced = replace(graph, weight=graph.weight.max(initial=0) - graph.weight) if self.report["maximum"] else graph
        names, weights = self._circle_names(), self._weight_texts(graph)
        scene = scene_of(self.source, self.tree.rows[firsts], spaced, self.layout, radii if is_small else None)
        heading, facts = self._headings(scene)
        texts = [heading, *names.values(), *(self.colouring.texts if self.colouring else ())]
        style = text_style(texts, self.warn)

        room = (
            np.array(given[0].bbox.size) * 72 / given[0].figure.dpi if given else PAGE * [1, 0.8 if self.panel else 1]
        )
        frame, scale = _framed(scene, radii, names, room, may_shrink=not given)
        panels = given or self._new_axes(new_figure, (frame[1] - frame[0]) * scale / 72, heading, facts, style)
        axes = panels[0]
        if given and self.title:
            axes.set_title(self.title, **style)
        axes.set_axis_on() if scene.has_axes else axes.set_axis_off()
        for panel in panels:
            panel.spines[["top", "right"]].set_visible(False)
        axes.add_collection(LineCollection(scene.guides, colors="#e1e4e8", linewidths=0.5, zorder=0), autolim=False)

        shrunk = min(1.0, room.min() / PAGE[1]) ** 0.5
        width = float(np.clip(7 / graph.count**0.26, 0.15, 1.3 if is_small else 1.8)) * shrunk
        edges = self._edge_colouring(graph, firsts, is_numbered=bool(weights))
        marks.draw_edges(axes, scene, edges, width)
        if is_small:
            radii = radii if scene.has_room else radii * _radius(scene, scale) / scale
            marks.draw_circles(axes, scene, self.colouring or _plain(len(circle), "#a9c8e8"), radii, circle)
        else:
            dot = 3.2 * width if self.colouring else _dot_size(scene, width, scale)
            radii = radii * dot / 2 / scale
            marks.draw_dots(axes, scene, self.colouring or _plain(len(circle), INK), dot)
        axes.update_datalim(frame)
        axes.margins(0)
        axes.set_aspect("equal", adjustable="datalim")
        (self.colouring or edges).explain(axes, style)
        if names or weights:
            Lettering(axes, scene, radii, names, weights, style)
        if self.panel and len(panels) > 1:
            self.panel(panels[1], self._names if len(circle) <= MOST_LETTERED else {}, style)
        figure = axes.figure.figure  # Axes may be in a subfigure.
        assert isinstance(figure, Figure)
        return figure

    @cached_property
    def _merged(self) -> tuple[Graph, np.ndarray]:
        """Return the tree of circles, and each vertex's circle. If that leaves few, items at distance 0 share one."""
        graph = self.tree.graph
        is_zero = graph.weight == 0
        are_distances = not self.report["maximum"] and graph.weight.min(initial=0) == 0
        if not are_distances or graph.count - is_zero.sum() > MOST_CIRCLES:
            return graph, np.arange(graph.count)
        circle, rest = graph.keep(is_zero).components(), graph.keep(~is_zero)
        return Graph.from_edges(int(circle.max()) + 1, circle[rest.low], circle[rest.high], rest.weight), circle

    @cached_property
    def _names(self) -> dict[int, str]:
        labels, count = self.labels, self._merged[0].count
        if labels is False or (labels is None and count > MOST_LETTERED):
            return {}
        if not isinstance(labels, pd.Series):
            ids = self.tree.ids
            if self.source and has_only_row_numbers(self.source):
                ids = Strings(self.source).of(ids)[0]
            labels = ids.to_pandas().replace("", '""')
        known = labels.notna().to_numpy() & (labels.astype(object) != "").to_numpy(bool, na_value=False)
        _check_count("labels", len(np.unique(self._merged[1][known])))
        return dict(zip(np.flatnonzero(known).tolist(), map(as_text, labels[known].tolist()), strict=True))

    def _circle_names(self) -> dict[int, str]:
        (graph, circle), texts = self._merged, {}
        vertices = np.fromiter(self._names, np.int64, len(self._names))
        vertices = vertices[np.argsort(self.tree.rows[vertices])]
        order, starts = group(circle[vertices], graph.count)
        most = MOST_LETTERED if len(circle) <= MOST_LETTERED else 3
        for at in np.flatnonzero(np.diff(starts)).tolist():
            counts = Counter(map(self._names.__getitem__, vertices[order[starts[at] : starts[at + 1]]].tolist()))
            names = [name if count == 1 else f"{name} ×{count:,}" for name, count in counts.items()]
            if len(names) > most:
                names[most - 1 :] = [f"+{sum(list(counts.values())[most - 1 :]):,} more"]
            names = names if len(names) > 1 else [textwrap.fill(names[0], 20, break_long_words=False)]
            abreast = max(1, round((4.4 * len(names) / (2 + max(map(len, names)))) ** 0.5))  # Twice as wide as high.
            texts[at] = "\n".join(", ".join(names[i : i + abreast]) for i in range(0, len(names), abreast))
        return texts

    def _weight_texts(self, graph: Graph) -> dict[int, str]:
        if not (graph.count <= MOST_LETTERED if self.weights is None else self.weights):
            return {}
        _check_count("weights", len(graph.weight))
        return {
            at: f"{weight:,.0f}" if 100 <= abs(weight) < 1e7 else f"{weight:.3g}"
            for at, weight in enumerate(graph.weight)
        }

    def _edge_colouring(self, graph: Graph, firsts: np.ndarray, is_numbered: bool) -> Colouring:
        if self.colouring and (self.colouring.groups is not None or graph.count > MOST_CIRCLES):
            kinds = self.colouring.shades if self.colouring.groups is None else self.colouring.groups
            low, high = firsts[graph.low], firsts[graph.high]
            is_within = (kinds[low] == kinds[high]) | (self.colouring.scale is not None)
            return Colouring(np.where(is_within, self.colouring.shades[low], -1), self.colouring.palette)
        if self.colouring or is_numbered or not len(graph.weight):
            return _plain(len(graph.weight), "#6b717a")
        scale = ScalarMappable(scale_of(graph.weight), WEIGHT_COLOURS)
        title = "Edge weight" + ", km" * (self.report["metric"] == "haversine")
        return Colouring(shades_of(graph.weight, scale), WEIGHT_COLOURS(np.arange(SHADES)), title, scale=scale)

    def _headings(self, scene: Scene) -> tuple[str, list[str]]:
        report, (graph, circle) = self.report, self._merged
        subject = self.subject or f"Spanning {'forest' if report['components'] > 1 else 'tree'}"
        name = PurePath(report["input"]).name
        heading = subject if name in ("the data", "the DataFrame", "the GraphFrame") else f"{subject} of {name}"
        weight = f"weight {report['weight']:,.8g}" + " km" * (report["metric"] == "haversine")
        facts = [f"{len(circle):,} {'vertices' if len(circle) > 1 else 'vertex'}"]
        facts += [*(self.facts or [weight, report["algorithm"]]), scene.caption]
        if graph.count < len(circle):
            facts.append("items at distance 0 share a circle")
        return (heading, list(filter(None, facts))) if self.title is None else (self.title, [])

    def _new_axes(
        self,
        new_figure: Callable[..., Figure],
        inches: np.ndarray,
        heading: str,
        facts: list[str],
        style: dict[str, Any],
    ) -> list[Axes]:
        beside = 0.7 + 0.075 * max(map(len, self.colouring.texts)) if self.colouring and self.colouring.entries else 0
        tall = max(inches[1], 0.23 * len(self.colouring.texts) if self.colouring else 0) + 0.3
        heights = [tall, 2.6] if self.panel else [tall]
        width = max(9 if self.panel else 6.5, inches[0] + beside)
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


def _check_count(what: str, count: int) -> None:
    if count > MOST_ON_REQUEST:
        raise InputError(f"A picture has room for {MOST_ON_REQUEST} {what}, not {count:,}. Ask for fewer, or for none.")


def _plain(count: int, colour: str) -> Colouring:
    return Colouring(np.zeros(count, np.int64), colors.to_rgba_array(colour))


def _framed(
    scene: Scene, radii: np.ndarray, names: Mapping[int, str], room: np.ndarray, may_shrink: bool
) -> tuple[np.ndarray, float]:
    """Return the corners of the view, with a margin for the names, and how many points a unit of the scene takes."""
    drawn = np.concatenate([scene.points, scene.segments.reshape(-1, 2)])
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    span = (high - low).max() or max(1.0, np.abs(high).max())
    size = np.maximum(high - low, span * np.array([0.6, 0.3])) + 0.06 * span + 2 * radii.max() * scene.has_room
    letters = np.mean([max(map(len, name.split("\n"))) for name in names.values()]) if names else 0
    margin = np.minimum(np.array([1.1 * NAME_SIZE * letters, 0]) + 30 * (len(radii) <= MOST_CIRCLES), room / 3)
    scale = ((room - margin) / size).min()
    if scene.has_room:
        scale = min(scale, RADIUS * max(1 if may_shrink else 1.5, letters / 10))
    elif may_shrink:
        scale *= min(1, 0.35 + len(radii) / 60)
    size = size + margin / scale
    return np.array([low + high - size, low + high + size]) / 2, float(scale)


def _typical_length(scene: Scene) -> float:
    lengths = np.bincount(scene.edge_of_segment, np.hypot(*np.diff(scene.segments, axis=1)[:, 0].T))
    return float(np.median(lengths)) if len(lengths) else np.inf


def _radius(scene: Scene, scale: float) -> float:
    return float(np.clip(_typical_length(scene) * scale / 6, 2.5, 4.5))


def _dot_size(scene: Scene, width: float, scale: float) -> float:
    """Dots as large as the edges are long would hide them."""
    return min(2.4 * width**1.5, max(1.5 * width, _typical_length(scene) * scale / 2))
