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
from matplotlib.figure import Figure

from spark_mst.errors import InputError
from spark_mst.graph.arrays import Graph, group
from spark_mst.graph.gathered import Gathered
from spark_mst.plotting.choice import scene_of
from spark_mst.plotting.colouring import SHADES, Colouring, as_text, scale_of, shades_of
from spark_mst.plotting.lettering import Lettering
from spark_mst.plotting.marks import draw_marks
from spark_mst.plotting.page import Page
from spark_mst.plotting.scene import Scene
from spark_mst.plotting.style import render, text_style
from spark_mst.sources import Source
from spark_mst.writing.strings import Strings, has_only_row_numbers

MOST_CIRCLES = 150
MOST_LETTERED = 80  # Unless names or weights are asked for,
MOST_ON_REQUEST = 500  # and if they are.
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
        # Area grows with the number of items, up to four times the radius of one.
        radii = sizes ** min(0.5, np.log(4) / np.log(sizes.max() + 1)) if graph.count <= MOST_CIRCLES else None
        # Similar items lie close, so a similarity counts as its distance from the highest.
        spaced = replace(graph, weight=graph.weight.max(initial=0) - graph.weight) if self.report["maximum"] else graph
        names, weights = self._circle_names(), self._weight_texts(graph)
        scene = scene_of(self.source, self.tree.rows[firsts], spaced, self.layout, radii)
        heading, facts = self._headings(scene)
        legend = self.colouring.texts if self.colouring else []
        style = text_style([heading, *names.values(), *legend], self.warn)

        page = Page.fitted(scene, radii, list(names.values()), given[0] if given else None, bool(self.panel))
        axes, *below = given or page.new_axes(new_figure, heading, facts, legend, bool(self.panel), style)
        if given and self.title:
            axes.set_title(self.title, **style)
        edges = self._edge_colouring(graph, firsts, is_numbered=bool(weights))
        radii = draw_marks(axes, scene, page, edges, self.colouring, radii, circle)
        page.frame(axes, scene)
        (self.colouring or edges).explain(axes, style)
        if names or weights:
            Lettering(axes, scene, radii, names, weights, style)
        if self.panel and below:
            below[0].spines[["top", "right"]].set_visible(False)
            self.panel(below[0], self._names if len(circle) <= MOST_LETTERED else {}, style)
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
        if self.colouring or is_numbered or len(np.unique(graph.weight)) < 2:
            return Colouring.plain(len(graph.weight), "#6b717a")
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


def _check_count(what: str, count: int) -> None:
    if count > MOST_ON_REQUEST:
        raise InputError(f"A picture has room for {MOST_ON_REQUEST} {what}, not {count:,}. Ask for fewer, or for none.")
