"""The look that all figures share, and their export."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from spark_mst.errors import InputError
from spark_mst.reports.escaping import one_line
from spark_mst.reports.groups import Group, describe

# Inches: one column of a two-column paper, and the full page.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 6.8
# Okabe and Ito's colours, which colour-blind readers can tell apart, and two more. Markers do the same in grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255", "#999933", "#777777")
MARKERS = "os^D<>PXhv"
BASELINE_LOOKS = {"boruvka": 1, "exact": 9}
GUIDE = "#555555"
CHARACTERS_PER_INCH = 18

STYLE: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.8,
    # No label is mathtext, so a dollar sign in a file's name is only that.
    "text.parse_math": False,
    # Publishers refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "spark-mst",
    "savefig.dpi": 300,
}
# Without a date, the same runs give the same bytes.
METADATA: dict[str, dict[str, Any]] = {
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None, "Creator": None},
    ".png": {},
}


def export(draw: Callable[[], Figure], suffix: str, note: Callable[[str], None]) -> bytes:
    """Draw in this style, whatever the user's matplotlibrc says, and return the file's content."""
    content = io.BytesIO()
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        draw().savefig(content, format=suffix[1:], metadata=METADATA[suffix])
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        note("The figure's fonts lack a character of a label: " * message.startswith("Glyph") + message)
    return content.getvalue()


def wrap(text: str, inches: float) -> str:
    unbroken = one_line(text).replace(" = ", "\xa0=\xa0")
    lines = textwrap.fill(unbroken, int(inches * CHARACTERS_PER_INCH), max_lines=4, placeholder=" …")
    return lines.replace("\xa0", " ")


def pick_looks(algorithms: Sequence[str]) -> list[int]:
    """Return a place in COLOURS and MARKERS for each line. A baseline looks the same in every figure."""
    reserved = {algorithms.index(name): look for name, look in BASELINE_LOOKS.items() if name in algorithms}
    free = (look for look in range(len(COLOURS)) if look not in reserved.values())
    return [reserved[line] if line in reserved else next(free) for line in range(len(algorithms))]


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), layout="constrained")


def add_legend(figure: Figure, entries: Sequence[tuple[Artist, str]], *remarks: str) -> None:
    """Put a legend and remarks below the plots, and make the figure taller by as much."""
    width, height = figure.get_size_inches()
    labels = [wrap(label, width - 0.4) for _, label in entries]
    longest = max((len(line) for label in labels for line in label.splitlines()), default=0)
    columns = max(1, min(len(labels), int(width / (0.55 + longest / CHARACTERS_PER_INCH))))
    legend = figure.legend(
        [handle for handle, _ in entries],
        [" "] * len(labels),
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.2,
        title="\n".join(wrap(remark, width + 0.2) for remark in remarks if remark) or None,
        title_fontsize=8,
    )
    legend.get_title().set(color=GUIDE, multialignment="center")
    # Set afterwards, because Matplotlib drops an entry whose label begins with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    figure.set_size_inches(width, height + legend.get_window_extent().height / figure.dpi)


def check_room(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"The figure would have {count} {what}, and has room for {most}. "
            "Choose fewer with --where KEY=VALUE, or write a table."
        )


def shared_settings(groups: Sequence[Group], shown: Iterable[str]) -> str:
    """Describe the settings that are the same throughout, given those that the figure shows elsewhere."""
    fixed = {"input", "n", "epsilon", "delta", "machine_words"} - set(shown)
    return max((describe(group.setting, fixed) for group in groups), key=len)


def seeds_remark(groups: Sequence[Group]) -> str:
    """Say what the marks and bars stand for."""
    counts = [len(group.runs) for group in groups]
    if max(counts) == 1:
        return ""
    number = f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(counts[0])
    return f"Mean and range over {number} seeds."


def compact(value: float) -> str:
    """Return a short tick label: 0.25, 12,000, 34M."""
    for size, letter in ((1e12, "T"), (1e9, "G"), (1e6, "M")):
        if value >= size:
            return f"{value / size:.3g}{letter}"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
