"""A sweep's TOML file, checked and expanded into its runs."""

from __future__ import annotations

import dataclasses
import difflib
import itertools
import math
import os
import tomllib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spark_mst.datasets import DATASETS, check_request
from spark_mst.errors import InputError
from spark_mst.options import ALGORITHMS, ENGINES, TUNING, RunOptions
from spark_mst.reading.options import ReadOptions
from spark_mst.reports.sweep.data import Data, Generated, Pairs, Stored

MEMORY_KEYS = ("delta", "machine_words")
# Seeds have a key of their own, and a user's labels or forest fit one input, not a grid.
_NOT_SWEPT = ("seed", "labels", "forest", "extend")
OPTION_KEYS = tuple(field.name for field in dataclasses.fields(RunOptions) if field.name not in _NOT_SWEPT)
READING_KEYS = tuple(
    field.name for field in dataclasses.fields(ReadOptions) if field.name not in (*OPTION_KEYS, "color")
)
# These may stand at the top, for all data, or in one [[data]] table, for that alone.
GRID_KEYS = (*OPTION_KEYS, "seeds", "n", "data_seed")
TOP_KEYS = (*GRID_KEYS, "data", "engine", "true_ratio")
MOST_RUNS = 100_000


@dataclass(frozen=True)
class Point:
    """One run of the grid."""

    label: str
    data: Data
    options: RunOptions

    @property
    def settings(self) -> dict[str, Any]:
        """The options that are set. An option that a later release adds then leaves the keys of old runs alone."""
        options = dataclasses.asdict(self.options).items()
        return {name: value for name, value in options if value is not None and value is not False}


@dataclass(frozen=True)
class Sweep:
    points: list[Point]
    engine: str | None
    true_ratio: bool


def read_sweep(path: Path) -> Sweep:
    try:
        config = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Give the path of a TOML file.") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}. See docs/reports.md for an example.") from None
    try:
        return _expand(config, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _expand(config: dict[str, Any], folder: Path) -> Sweep:
    config = _known(config, TOP_KEYS)
    engine, true_ratio = config.get("engine"), config.get("true_ratio", True)
    if engine not in (None, *ENGINES):
        raise InputError(f"engine {engine!r} is unknown. Choose one of: {', '.join(ENGINES)}.")
    _check_switch("true_ratio", true_ratio)
    if "data" not in config:
        raise InputError('there is no data. Add a [[data]] table with dataset = "uniform" or path = "points.csv".')
    shared = {key: config[key] for key in GRID_KEYS if key in config}
    _check_options(shared)
    points: dict[Point, None] = {}
    for number, entry in enumerate(_values(config, "data"), 1):
        try:
            points |= dict.fromkeys(_entry_points(entry, shared, folder))
        except InputError as error:
            raise InputError(f"data {number}: {error}") from None
    if all(isinstance(point.data, Stored) for point in points) and (unused := {"n", "data_seed"} & set(shared)):
        raise InputError(f"{min(unused)} applies to generated data, but all the data are files. Leave it out.")
    for point in [point for point in points if point.options.schedule == "lean"]:  # The default is the same run.
        points.pop(dataclasses.replace(point, options=dataclasses.replace(point.options, schedule=None)), None)
    _check_labels(points)
    return Sweep(list(points), engine, true_ratio)


def _entry_points(entry: object, shared: dict[str, Any], folder: Path) -> Iterator[Point]:
    if isinstance(entry, str):
        entry = {"dataset" if entry in DATASETS else "path": entry}
    if not isinstance(entry, dict) or ("dataset" in entry) == ("path" in entry):
        raise InputError(f"give either a path, or a dataset: one of {', '.join(DATASETS)}.")
    if "dataset" in entry:
        check_request(entry["dataset"])
        entry = _known(entry, ("dataset", "label", "metric", "p", *DATASETS[entry["dataset"]].shape, *GRID_KEYS))
    else:
        entry = _known(entry, ("path", "label", *READING_KEYS, *OPTION_KEYS, "seeds"))
    for key in ("path", "label"):
        if key in entry and not (isinstance(entry[key], str) and entry[key].strip() and "\0" not in entry[key]):
            raise InputError(f"{key} must be a piece of text, not {entry[key]!r}.")
    _check_options(entry)
    replaced = MEMORY_KEYS if any(key in entry for key in MEMORY_KEYS) else ()
    grid = {key: value for key, value in shared.items() if key not in replaced} | entry
    size = math.prod(len(_values(grid, key)) for key in grid if key not in READING_KEYS)
    if size > MOST_RUNS:
        raise InputError(f"the grid has {size:,} points, and a sweep takes {MOST_RUNS:,}. Split it.")

    runs = [_applicable(choice) for choice in _choices(grid, OPTION_KEYS)]
    for seed in _values(grid, "seeds", default=0):
        for label, data in _generated(grid, seed) if "dataset" in grid else [_stored(grid, folder)]:
            yield from (Point(label, data, dataclasses.replace(options, seed=seed)) for options in runs)


def _generated(grid: dict[str, Any], seed: int) -> Iterator[tuple[str, Generated]]:
    name, reading = grid["dataset"], _reading(grid)
    shape_keys = tuple(DATASETS[name].shape)
    for choice in _choices(grid, ("n", *shape_keys, "data_seed")):
        data_seed = choice.get("data_seed", seed)
        n, shape = check_request(name, choice.get("n"), data_seed, **{key: choice.get(key) for key in shape_keys})
        details = {**shape, **dict(reading), **({"data_seed": data_seed} if "data_seed" in grid else {})}
        if "label" in grid:
            details = {key: value for key, value in details.items() if len(_values(grid, key)) > 1}
        yield _label(grid.get("label", name), details), Generated(name, n, data_seed, tuple(shape.items()), reading)


def _stored(grid: dict[str, Any], folder: Path) -> tuple[str, Stored]:
    given, reading = grid["path"], _reading(grid)
    path = given.removeprefix("file://")
    data = Stored(path if "://" in path else os.path.abspath(folder / os.path.expanduser(path)), reading, given)
    if not data.is_remote:
        data.files()
    return grid.get("label") or _label(given, dict(reading)), data


def _reading(grid: dict[str, Any]) -> Pairs:
    reading = {key: grid[key] for key in READING_KEYS if key in grid}
    for key in reading:
        takes_list = key in ("columns", "exclude", "missing")
        for value in _values(reading, key) if takes_list else [reading[key]]:
            if not isinstance(value, str | int | float):
                advice = "" if takes_list else " For several values, write a [[data]] table for each."
                raise InputError(f"{key} must be text or a number, not {value!r}.{advice}")
    ReadOptions(**reading)
    return tuple((key, tuple(value) if isinstance(value, list) else value) for key, value in reading.items())


def _label(name: str, details: dict[str, Any]) -> str:
    texts = (
        f"{key}={','.join(map(str, value)) if isinstance(value, tuple) else value}" for key, value in details.items()
    )
    return f"{name} ({', '.join(texts)})" if details else name


def _applicable(choice: dict[str, Any]) -> RunOptions:
    """Drop the options that the algorithm does not take and spell out defaults, so that equal runs compare equal."""
    algorithm = RunOptions(choice.get("algorithm"), choice.get("epsilon")).chosen_algorithm
    kept: dict[str, Any] = {key: value for key, value in choice.items() if _refusal(algorithm, key, value) is None}
    kept |= {key: float(kept[key]) for key in ("epsilon", "delta", "alpha") if kept.get(key) is not None}
    kept["algorithm"] = algorithm
    options = RunOptions(**kept)
    return dataclasses.replace(
        options,
        epsilon=options.chosen_epsilon if options.uses_epsilon else None,
        schedule="adaptive" if (algorithm, options.schedule) == ("boruvka", "paper") else options.schedule,
    )


def _refusal(algorithm: str, key: str, value: Any) -> InputError | None:
    try:
        RunOptions(**{"algorithm": algorithm, key: value})
    except InputError as error:
        return error
    return None


def _check_options(table: dict[str, Any]) -> None:
    """Refuse a value that no algorithm takes, even where the grid would never use it."""
    if all(key in table for key in MEMORY_KEYS):
        raise InputError("delta and machine_words both set the memory of a machine. Give only one in a table.")
    for seed in _values(table, "seeds", default=0):
        RunOptions(seed=seed)
    for key in ("maximum", "trace"):
        for value in _values(table, key):
            _check_switch(key, value)
    for key in OPTION_KEYS:
        for value in _values(table, key):
            refusals = [_refusal(algorithm, key, value) for algorithm in ALGORITHMS]
            if all(refusals):
                raise InputError(str(refusals[0]))


def _check_switch(key: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r}.")


def _check_labels(points: Collection[Point]) -> None:
    """A report's reader tells data apart by label, so one label must not cover two kinds at the same settings."""
    seen: dict[tuple[Any, ...], Data] = {}
    for point in points:
        data = dataclasses.replace(point.data, seed=0) if isinstance(point.data, Generated) else point.data
        setting = (point.label, getattr(data, "n", None), dataclasses.replace(point.options, seed=0))
        if seen.setdefault(setting, data) != data:
            raise InputError(f"different data share the label {point.label!r}. Give each [[data]] table its own.")


def _known(table: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """Return the table with its keys as we spell them. The command line's `machine-words` and `seed` pass too."""
    renamed = {}
    for given, value in table.items():
        key = "seeds" if given == "seed" else given.replace("-", "_")
        if key not in keys:
            close = difflib.get_close_matches(key, keys, 1)
            if key in TOP_KEYS and key not in GRID_KEYS:
                advice = "Move it above the first [[data]]."
            else:
                advice = f"Did you mean {close[0]}?" if close else f"The keys here are: {', '.join(keys)}."
            raise InputError(f"the key {given!r} is unknown here. {advice}")
        if key in renamed:
            raise InputError(f"{key} is given twice. Remove one.")
        renamed[key] = value
    return renamed


def _values(table: dict[str, Any], key: str, default: object = None) -> list[Any]:
    value = table.get(key, default)
    if value == []:
        raise InputError(f"{key} is an empty list. Give a value, or leave it out.")
    values = [] if value is None else value if isinstance(value, list) else [value]
    # TOML has no None, and an ablation needs the run in which the option is not given.
    return [None if key in TUNING and value == "default" else value for value in values]


def _choices(grid: dict[str, Any], keys: Collection[str]) -> Iterator[dict[str, Any]]:
    given = [key for key in keys if key in grid]
    for values in itertools.product(*(_values(grid, key) for key in given)):
        yield dict(zip(given, values, strict=True))
