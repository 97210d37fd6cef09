"""The colours of vertices, and the legend or the bar that explains them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors, dates
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from spark_mst.clustering.single_linkage import NOISE
from spark_mst.errors import InputError
from spark_mst.plotting.style import INK, shortened
from spark_mst.reading.columns import names

GREY = colors.to_rgba("#c3c7ce")
# Tableau's strong colours and then lighter and darker ones, less the greys. The last row, which NOISE picks, is grey.
PALETTE = np.vstack(
    [
        colormaps["tab10"]([0, 1, 2, 3, 4, 5, 6, 8, 9]),
        colormaps["tab20b"]([0, 4, 10, 12, 16]),
        colormaps["tab20"]([1, 5, 7, 3]),
        GREY,
    ]
)
HUES = len(PALETTE) - 1
SHADES = 48
MOST_CODES = 12  # More whole numbers than this are taken for a measure.


@dataclass(frozen=True)
class Colouring:
    shades: np.ndarray  # Each vertex's row of the palette.
    palette: np.ndarray
    title: str = ""
    entries: Sequence[tuple[int, str]] = ()  # The legend: a shade and its meaning.
    scale: ScalarMappable | None = None
    has_dates: bool = False
    groups: np.ndarray | None = None  # Each vertex's cluster, whose edges take its colour too.

    @staticmethod
    def plain(count: int, colour: str) -> Colouring:
        return Colouring(np.zeros(count, np.int64), colors.to_rgba_array(colour))

    @property
    def texts(self) -> list[str]:
        return [self.title, *(text for _, text in self.entries)]

    def explain(self, axes: Axes, style: dict[str, Any]) -> None:
        if self.scale is not None:
            place: dict[str, Any] = {
                "location": "bottom",
                "shrink": 0.35,
                "aspect": 35,
                "pad": 0.02 + 0.04 * axes.axison,
            }
            bar = axes.figure.colorbar(self.scale, ax=axes, **place)
            bar.set_label(self.title, **style)
            bar.outline.set_visible(False)
            if self.has_dates:
                bar.locator = dates.AutoDateLocator(minticks=2, maxticks=5)
                bar.formatter = dates.ConciseDateFormatter(bar.locator)
        if not self.entries:
            return
        dot: dict[str, Any] = {"marker": "o", "markersize": 9, "markeredgecolor": INK, "markeredgewidth": 0.5, "ls": ""}
        dots = [Line2D([], [], color=self.palette[shade], **dot) for shade, _ in self.entries]
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "alignment": "left", "frameon": False}
        # Some versions of Matplotlib drop a label that begins with an underscore.
        legend = axes.legend(dots, ["-"] * len(dots), title=self.title, fontsize=9, handletextpad=0.2, **place)
        for text, (_, meaning) in zip(legend.get_texts(), self.entries, strict=True):
            text.set(text=meaning, **style)
        legend.get_title().set(size=10, **style)
        if isinstance(parent := axes.figure, Figure) and parent.get_layout_engine() is None:
            # Nothing else will make room for it.
            left, bottom, width, height = axes.get_position(original=True).bounds
            taken = min(legend.get_window_extent().width / parent.bbox.width, width / 2)
            axes.set_position((left, bottom, width - taken, height))
            axes.set_in_layout(True)


def by_groups(labels: np.ndarray, title: str) -> Colouring:
    """Colour clusters or parts, which are numbered from 0. Where there are too many for a legend, colours repeat."""
    sizes = np.bincount(labels[labels != NOISE])
    entries = [(label, f"{label} ({size:,})") for label, size in enumerate(sizes[: HUES + 1]) if size]
    entries = entries if len(sizes) <= HUES else []
    if noise := np.count_nonzero(labels == NOISE):
        entries.append((NOISE, f"noise ({noise:,})"))
    return Colouring(group_shades(labels), PALETTE, title, entries, groups=labels)


def group_shades(labels: np.ndarray) -> np.ndarray:
    return np.where(labels == NOISE, NOISE, labels % HUES)


def by_values(values: pd.Series) -> Colouring:
    """Colour numbers along a scale, and anything else by category. The series' name heads the legend."""
    title = "" if values.name is None else shortened(values.name)
    values = values.infer_objects()
    if (kind := pd.api.types.infer_dtype(values)) in (
        "date",
        "datetime",
        "datetime64",
    ) and values.nunique() > MOST_CODES:
        days = dates.date2num(pd.to_datetime(values, utc=True).dt.tz_localize(None).to_numpy())
        return replace(_by_numbers(days, title), has_dates=True)
    if kind == "decimal":
        values = values.astype(float)
    if not pd.api.types.is_any_real_numeric_dtype(values):
        return _by_categories(values, title)
    numbers = values.to_numpy(float, na_value=np.nan)
    known = np.isfinite(numbers)
    distinct = np.unique(numbers[known])
    if (distinct == distinct.round()).all():
        if known.all() and _are_clusters(distinct, title):
            return by_groups(numbers.astype(np.int64), title)
        is_code = any(test(title) for test in (names.is_label, names.is_sequence_type, names.is_complex))
        if is_code or len(distinct) <= MOST_CODES:
            return _by_categories(values.where(known), title)
    return _by_numbers(numbers, title)


def _by_numbers(numbers: np.ndarray, title: str) -> Colouring:
    known = np.isfinite(numbers)
    scale = ScalarMappable(scale_of(numbers[known]), colormaps["viridis"].resampled(SHADES))
    shades = np.full(len(numbers), NOISE)
    shades[known] = shades_of(numbers[known], scale)
    entries = [] if known.all() else [(NOISE, f"no value ({np.count_nonzero(~known):,})")]
    return Colouring(shades, np.vstack([scale.cmap(np.arange(SHADES)), GREY]), title, entries, scale)


def _are_clusters(distinct: np.ndarray, title: str) -> bool:
    """Whether whole numbers count from 0 or from the -1 of noise, and are named as clusters or not at all."""
    is_named = bool(re.fullmatch(r"cluster(_.*)?|part", title))
    starts = (NOISE, 0) if is_named else () if title else (NOISE,)
    return distinct[0] in starts and bool((np.diff(distinct) == 1).all())


def _by_categories(values: pd.Series, title: str) -> Colouring:
    try:
        codes, kinds = pd.factorize(values.where(values.astype(object) != ""), sort=True)
    except (TypeError, ValueError, NotImplementedError):
        raise InputError(
            f"--color needs a number or a category for each item, but {title or 'it'} holds neither."
        ) from None
    sizes = np.bincount(codes[codes >= 0], minlength=len(kinds))
    shown = np.sort(np.argsort(-sizes, kind="stable")[:HUES])
    shade = np.append(np.full(len(kinds), HUES), NOISE)
    shade[shown] = np.arange(len(shown))
    entries = [(shade[code], f"{as_text(kinds[code])} ({sizes[code]:,})") for code in shown]
    if rest := len(kinds) - len(shown):
        entries.append((HUES, f"{rest:,} more ({sizes.sum() - sizes[shown].sum():,})"))
    if missing := np.count_nonzero(codes < 0):
        entries.append((NOISE, f"no value ({missing:,})"))
    return Colouring(shade[codes], np.insert(PALETTE, HUES, colors.to_rgba("#5b6068"), axis=0), title, entries)


def as_text(value: object) -> str:
    """A column of whole numbers that has gaps arrives as floats, and one of dates as times."""
    text = shortened(value)
    return text.removesuffix(".0") if isinstance(value, float) else text.removesuffix(" 00:00:00")


def scale_of(values: np.ndarray) -> colors.Normalize:
    positive = values[values > 0]
    is_skewed = values.min() >= 0 and len(positive) and np.median(positive) < positive.max() / 5
    if is_skewed and positive.max() > 30 * (floor := np.quantile(positive, 0.02)):
        return colors.LogNorm(floor, positive.max())
    return colors.Normalize(values.min(), values.max() if np.ptp(values) else values.min() + abs(values[0]) + 1)


def shades_of(values: np.ndarray, scale: ScalarMappable) -> np.ndarray:
    return (np.asarray(scale.norm(values.clip(*scale.get_clim()))) * SHADES).astype(int).clip(0, SHADES - 1)
