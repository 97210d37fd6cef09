"""The runs that a list of report files and folders holds."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from spark_mst.errors import InputError
from spark_mst.options import TUNING
from spark_mst.reports.groups import FIELDS, SHAPES, value_of
from spark_mst.reports.runs import EXACT_ALGORITHMS, REMEDY, Run, parse_run, read_report
from spark_mst.reports.sweep.folder import SweepFolder

# Sums of the same edges in another order differ by this much at most.
SUM_TOLERANCE = 1e-9
FILTER_KEYS = (*(name for name in FIELDS if name != "variant"), "seed", *SHAPES)
# Only some algorithms take these.
_OWN_KEYS = ("epsilon", "schedule", *TUNING)


def load_runs(paths: Iterable[Path], note: Callable[[str], None]) -> list[Run]:
    files = {file.resolve(): file for path in paths for file in _report_files(path, note)}
    return _share_exact_weights([parse_run(read_report(file), file) for file in files.values()], note)


def _report_files(path: Path, note: Callable[[str], None]) -> list[Path]:
    if not path.is_dir():
        return [path]
    index = SweepFolder(path).read_index()
    if index is None:
        files = sorted(path.glob("*.json"))
    else:
        files = [path / name for name in index.runs if (path / name).exists()]
        absent = set(index.runs) - {file.name for file in files}
        if refused := len(absent & set(index.refused)):
            note(f"{path}: {refused} of {len(index.runs)} runs were refused, and are left out.")
        if unfinished := len(absent) - refused:
            note(f"{path}: {unfinished} of {len(index.runs)} runs have not finished. Run the sweep again to add them.")
    if not files:
        raise InputError(f"{path} holds no reports. {REMEDY}")
    return files


def _share_exact_weights(runs: list[Run], note: Callable[[str], None]) -> list[Run]:
    """Give single runs the weight of an exact run on the same input. A sweep's runs carry their own."""
    by_input = defaultdict(list)
    for position, run in enumerate(runs):
        # A maximum tree is a variant, as is one with min_samples. Their weights say nothing of the minimum.
        if not run.from_sweep and run.exact_weight is None and run.setting.variant is None:
            by_input[run.setting.input, run.setting.metric, run.setting.n].append(position)
    for (name, _, _), positions in by_input.items():
        exact = [runs[position].weight for position in positions if _is_exact(runs[position])]
        if not exact:
            continue
        if all(_agrees(runs[position], exact[0]) for position in positions):
            for position in positions:
                runs[position] = replace(runs[position], exact_weight=exact[0])
        else:
            note(f"The reports on {name} cannot all come from the same data, so they show no true ratio.")
    return runs


def _is_exact(run: Run) -> bool:
    return run.setting.algorithm in EXACT_ALGORITHMS


def _agrees(run: Run, exact_weight: float) -> bool:
    slack = SUM_TOLERANCE * abs(exact_weight)
    least = run.weight if _is_exact(run) else -math.inf if run.lower_bound is None else run.lower_bound
    return least - slack <= exact_weight <= run.weight + slack


def select_runs(runs: list[Run], conditions: Sequence[str]) -> list[Run]:
    """Keep the runs that meet `KEY=VALUE` conditions: any one of a key's, for every key.

    A run to which a key does not apply stays, so that choosing an epsilon keeps the baselines. The value `default`
    keeps the runs that were not given the option.
    """
    wanted = defaultdict(list)
    for condition in conditions:
        key, equals, value = condition.partition("=")
        key = key.strip().replace("-", "_")
        if not equals or key not in FILTER_KEYS:
            raise InputError(f"--where {condition!r} must be KEY=VALUE, with one of: {', '.join(FILTER_KEYS)}.")
        wanted[key].append(value.strip())
    for key, texts in wanted.items():
        values = [_value(run, key) for run in runs]
        for text in texts:
            if not any(_matches(value, text) for value in values):
                found = "; ".join(str(value) for value in dict.fromkeys(values) if value is not None) or "none"
                raise InputError(f"No report meets --where {key}={text}. The values of {key} are: {found}.")
        taking = {run.setting.algorithm for run, value in zip(runs, values, strict=True) if value is not None}
        runs = [
            run
            for run, value in zip(runs, values, strict=True)
            if (key in _OWN_KEYS and run.setting.algorithm not in taking)
            or any(_matches(value, text) for text in texts)
            # boruvka has one baseline for both of the schedules that compute all pairs.
            or (key == "schedule" and "paper" in texts and (run.setting.algorithm, value) == ("boruvka", "adaptive"))
        ]
    return runs


def _value(run: Run, key: str) -> object:
    return run.seed if key == "seed" else run.setting.machine_words if key == "machine_words" else value_of(run, key)


def _matches(value: object, text: str) -> bool:
    if value is None:
        return text == "default"
    if isinstance(value, int | float):
        try:
            return str(value) == text or value == float(text)
        except ValueError:
            return False
    return value == text
