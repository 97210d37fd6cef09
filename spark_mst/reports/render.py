"""From report files to the content of a table or figure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from spark_mst.errors import InputError
from spark_mst.reports.groups import Group, group_runs
from spark_mst.reports.loading import load_runs, select_runs
from spark_mst.reports.table_formats import FORMATS
from spark_mst.reports.tables import TABLES

FIGURE_SUFFIXES = (".pdf", ".svg", ".png")
FIGURES = ("n", "epsilon", "delta", "machine-words", "phases", "ratio")
REPORT_SUFFIXES = (*FORMATS, *FIGURE_SUFFIXES)


def render_report(
    paths: Sequence[Path], suffix: str, view: str | None, where: Sequence[str], note: Callable[[str], None]
) -> bytes:
    """Return a table or figure of the reports in `paths`, in the format of `suffix`. `view` None picks one."""
    suffix = suffix.lower()
    if suffix not in REPORT_SUFFIXES:
        raise InputError(f"--output must end in one of: {', '.join(REPORT_SUFFIXES)}.")
    kind, views = ("table", tuple(TABLES)) if suffix in FORMATS else ("figure", FIGURES)
    if view is not None and view not in views:
        raise InputError(f"--view {view!r} is not a {kind}, as a {suffix} file is. Choose one of: {', '.join(views)}.")
    groups = group_runs(select_runs(load_runs(paths, note), where))
    if suffix in FORMATS:
        return FORMATS[suffix](TABLES[view or "summary"](groups)).encode()
    return _figure(groups, suffix, view, note)


def _figure(groups: list[Group], suffix: str, view: str | None, note: Callable[[str], None]) -> bytes:
    # Tables do not wait for Matplotlib to load.
    from spark_mst.reports.figures import phases, ratios, rounds, style

    view = view or rounds.best_axis(groups) or ("phases" if len(groups) <= phases.MOST_SETTINGS else "ratio")
    if view == "phases":
        return style.export(lambda: phases.draw_phases(groups), suffix, note)
    if view == "ratio":
        return style.export(lambda: ratios.draw_ratios(groups), suffix, note)
    axis = view.replace("-", "_")
    return style.export(lambda: rounds.draw_rounds(groups, axis, note), suffix, note)
