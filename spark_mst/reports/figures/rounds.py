"""Rounds against n, 1/ε, δ or S: a panel for each input, and a line for each algorithm and setting."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from spark_mst.errors import InputError
from spark_mst.reports.figures import style, theory
from spark_mst.reports.groups import Group, describe, stated, varying

AXIS_LABELS = {
    "n": "Items n",
    "epsilon": "1/ε",
    "delta": "Memory exponent δ",
    "machine_words": "Words per machine S",
}
DATA_FIELDS = ("input", "metric", "n")
MOST_PANELS = 12
PANEL_HEIGHT = 2.25
# Of the axis' length, between the centres of two tick labels.
TICK_GAP = 0.115

Panel = dict[str, list[Group]]  # The lines, by label.


def best_axis(groups: Sequence[Group]) -> str | None:
    """Return the axis along which some line has the most points, or None if no line would have two."""
    lengths = {axis: max(map(_longest_line, _arrange(groups, axis).values())) for axis in AXIS_LABELS}
    axis = max(lengths, key=lambda axis: lengths[axis])
    return axis if lengths[axis] > 1 else None


def draw_rounds(groups: Sequence[Group], axis: str, note: Callable[[str], None]) -> Figure:
    if all(_value(group, axis) is None for group in groups):
        flag = "--" + axis.replace("_", "-")
        raise InputError(f"No run's {flag} was set, so rounds cannot be drawn against it. Choose another --view.")
    shown = _along(groups, axis)
    if len(shown) < len(groups):
        note(f"{len(groups) - len(shown)} of {len(groups)} settings are left out: {axis} does not vary on their input.")
    panels = _arrange(shown, axis)
    algorithms = {label: line[0].setting.algorithm for panel in panels.values() for label, line in panel.items()}
    style.check_room(len(panels), MOST_PANELS, "panels")
    style.check_room(len(algorithms), len(style.COLOURS), "lines")
    looks = dict(zip(algorithms, style.pick_looks(list(algorithms.values())), strict=True))

    across = len(panels) if len(panels) <= 3 else 2 if len(panels) == 4 else 3
    down = -(-len(panels) // across)
    width = style.COLUMN_WIDTH if across == 1 else style.PAGE_WIDTH
    figure = style.new_figure(width, PANEL_HEIGHT * down)
    handles: dict[str, Artist] = {}
    fitted = False
    for place, (title, panel) in enumerate(panels.items()):
        axes = figure.add_subplot(down, across, place + 1, sharey=figure.axes[0] if place else None)
        axes.set_title(style.wrap(title, width / across - 0.7))
        constants = []
        for label, line in panel.items():
            handles.setdefault(label, _draw_line(axes, line, axis, looks[label]))
            if line[0].setting.algorithm == "mpc" and line[0].setting.epsilon and len(line) > 1:
                colour = style.COLOURS[looks[label]]
                constants.append((_draw_theory(axes, line, axis, colour), colour))
        _write_constants(axes, constants)
        _label_axes(axes, [group for line in panel.values() for group in line], axis, across)
        fitted |= bool(constants)
    figure.axes[0].set_ylim(0, 1.16 * max(1, *(axes.dataLim.ymax for axes in figure.axes)))

    entries = [(handles[label], label) for label in looks]
    remarks = [_remark(shown, axis)]
    if fitted:
        entries.append((Line2D([], [], color=style.GUIDE, linestyle=":"), "theory"))
        remarks.append(f"Theory: {theory.FORMULAS[axis]}, c by least squares.")
    style.add_legend(figure, entries, *remarks)
    return figure


def _value(group: Group, axis: str) -> float | None:
    return stated(group.setting)[axis]


def _position(value: float, axis: str) -> float:
    return 1 / value if axis == "epsilon" else value


def _longest_line(panel: Panel) -> int:
    return max(map(len, panel.values()))


def _along(groups: Sequence[Group], axis: str) -> list[Group]:
    """Return the groups of those panels in which the axis varies, or all if it varies in none."""
    panels = [[group for line in panel.values() for group in line] for panel in _arrange(groups, axis).values()]
    useful = [panel for panel in panels if len({_value(group, axis) for group in panel} - {None}) > 1]
    return [group for panel in useful or panels for group in panel]


def _arrange(groups: Sequence[Group], axis: str) -> dict[str, Panel]:
    settings = [group.setting for group in groups]
    differing = varying(settings)
    titled = [name for name in DATA_FIELDS if name != axis and (name != "metric" or name in differing)]
    if axis == "n" and _one_file_a_size(groups):
        titled = ["metric"]
    labelled = ["algorithm", *(name for name in differing if name not in (*DATA_FIELDS, axis))]
    panels: dict[str, Panel] = defaultdict(lambda: defaultdict(list))
    for group in sorted(groups, key=lambda group: _value(group, axis) is None):
        panels[describe(group.setting, titled)][describe(group.setting, labelled)].append(group)
    for panel in panels.values():
        for line in panel.values():
            line.sort(key=lambda group: _position(_value(group, axis) or 1, axis))
    return panels


def _one_file_a_size(groups: Sequence[Group]) -> bool:
    """Whether single runs were made on a series of files, which then belong on one line."""
    pairs = {(group.setting.input, group.setting.n) for group in groups}
    one_to_one = 1 < len(pairs) == len({name for name, _ in pairs}) == len({n for _, n in pairs})
    return one_to_one and not any(run.from_sweep for group in groups for run in group.runs)


def _draw_line(axes: Axes, line: list[Group], axis: str, look: int) -> Artist:
    colour = style.COLOURS[look]
    mean, low, high = np.array([group.rounds for group in line]).T
    if _value(line[0], axis) is None:
        axes.axhspan(low[0], high[0], color=colour, alpha=0.13, linewidth=0)
        return axes.axhline(mean[0], color=colour, dashes=(5, 2, *(1, 2) * (look % 3)))
    positions = [_position(getattr(group.setting, axis), axis) for group in line]
    if (low < high).any():
        axes.errorbar(positions, mean, [mean - low, high - mean], fmt="none", color=colour, elinewidth=0.7, capsize=2)
    return axes.plot(positions, mean, color=colour, marker=style.MARKERS[look])[0]


def _draw_theory(axes: Axes, line: list[Group], axis: str, colour: str) -> float:
    setting = line[0].setting
    values = [getattr(group.setting, axis) for group in line]
    growths = [theory.growth(setting, axis, value) for value in values]
    constant = theory.fit_constant(growths, [group.rounds.mean for group in line])
    fine = np.geomspace(values[0], values[-1], 32)
    curve = [constant * theory.growth(setting, axis, value) for value in fine]
    axes.plot([_position(value, axis) for value in fine], curve, color=colour, linestyle=":", linewidth=1)
    return constant


def _write_constants(axes: Axes, constants: list[tuple[float, str]]) -> None:
    for place, (constant, colour) in enumerate(constants):
        offset = (4 + 38 * (place % 3), -1 - 9 * (place // 3))
        text = f"c = {constant:.3g}"
        axes.annotate(text, (0, 1), offset, "axes fraction", "offset points", color=colour, fontsize=8, va="top")


def _label_axes(axes: Axes, groups: list[Group], axis: str, across: int) -> None:
    values = {_value(group, axis) for group in groups}
    positions = np.array(sorted(_position(value, axis) for value in values if value is not None))
    if axis != "delta" and len(positions):
        axes.set_xscale("log")
    ticks = _spaced(
        positions, positions if axis == "delta" else np.log(positions), TICK_GAP * (1.6 if across > 2 else 1)
    )
    axes.set_xticks(ticks, [style.compact(tick) for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel=AXIS_LABELS[axis], ylabel="Rounds")
    axes.grid(axis="y")


def _spaced(ticks: np.ndarray, places: np.ndarray, gap: float) -> list[float]:
    """Return those ticks, from the last one down, whose labels do not collide."""
    kept: list[int] = []
    for index in reversed(range(len(ticks))):
        if not kept or places[kept[-1]] - places[index] >= gap * np.ptp(places):
            kept.append(index)
    return ticks[kept[::-1]].tolist()


def _remark(groups: Sequence[Group], axis: str) -> str:
    shared = style.shared_settings(groups, [*DATA_FIELDS, axis, *varying([group.setting for group in groups])])
    return f"{shared and shared + '.'} {style.seeds_remark(groups)}".strip()
