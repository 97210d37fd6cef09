"""Stored reports, checked and reduced to what tables and figures need."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spark_mst.errors import InputError
from spark_mst.options import TUNING
from spark_mst.solution import FORMAT_VERSION

EXACT_ALGORITHMS = ("exact", "boruvka")
REMEDY = "Give a file that `spark-mst run --report` or `spark-mst sweep` wrote."


class Setting(NamedTuple):
    """All that a run was asked to do, but for the seed. None marks what does not apply or was not given."""

    input: str
    metric: str | None
    n: int
    algorithm: str
    schedule: str | None
    epsilon: float | None
    delta: float | None
    machine_words: int | None
    engine: str
    variant: str | None  # Any options that have no other place, as text.
    tuning: tuple[tuple[str, float], ...] = ()  # Those of TUNING that were given.


class Phase(NamedTuple):
    rounds: int
    peak_words: int
    total_words: int


@dataclass(frozen=True)
class Run:
    path: Path
    setting: Setting
    seed: int
    rounds: int
    peak_words: int
    weight: float
    lower_bound: float | None
    exact_weight: float | None
    distances: int
    seconds: float
    phases: dict[str, Phase]  # In the order in which they began.
    from_sweep: bool
    origin: dict[str, Any]  # In a sweep: the data set and its shape, or the path.
    trace: list[Any] | None  # Checked when it is used.
    picture: dict[str, Any] | None

    @property
    def true_ratio(self) -> float | None:
        return _ratio(self.weight, self.exact_weight)

    @property
    def certified_ratio(self) -> float | None:
        return _ratio(self.weight, self.lower_bound)


def _ratio(weight: float, least: float | None) -> float | None:
    if weight == least:
        return 1.0
    return weight / least if least is not None and least > 0 else None


def read_versioned(path: Path, what: str, newest: int, remedy: str) -> dict[str, Any]:
    """Return the JSON object in `path`, if its format version is one that this release knows."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {remedy}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a {what}: it is not JSON ({error}). {remedy}") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is not a {what}: it has no valid format_version. {remedy}")
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to {newest}. Upgrade spark-mst."
        )
    return content


def read_report(path: Path) -> dict[str, Any]:
    return read_versioned(path, "report", FORMAT_VERSION, REMEDY)


def parse_run(report: dict[str, Any], path: Path) -> Run:
    fields = Fields(report, path)
    ledger = fields.get("ledger", list)
    rounds = fields.get("rounds", int)
    if rounds != len(ledger):
        raise InputError(f"{path} claims {rounds} rounds, but its ledger has {len(ledger)} rows. {REMEDY}")
    return Run(
        path=path,
        setting=_parse_setting(fields),
        seed=fields.get("seed", int),
        rounds=rounds,
        peak_words=fields.get("peak_machine_words", int),
        weight=fields.get("weight", float),
        lower_bound=fields.get("lower_bound", float, optional=True),
        exact_weight=fields.get("exact_weight", float, optional=True),
        distances=fields.get("distance_evaluations", int),
        seconds=fields.get("seconds", float),
        phases=_sum_phases(ledger, path),
        from_sweep="sweep" in report,
        origin=fields.within("sweep").within("data").values,
        trace=fields.get("trace", list, optional=True),
        picture=fields.get("trace_picture", dict, optional=True),
    )


def _parse_setting(fields: Fields) -> Setting:
    algorithm = fields.get("algorithm", str)
    options = (fields.within("sweep") if "sweep" in fields.values else fields).within("options")
    given = [name for name in TUNING if options.values.get(name) is not None]
    shown_elsewhere = (*Setting._fields, *TUNING, "seed", "maximum", "trace", "min_samples")
    others = [f"{name}={value}" for name, value in options.values.items() if name not in shown_elsewhere]
    if fields.get("maximum", bool, optional=True):
        others.append("maximum")
    if min_samples := fields.get("min_samples", int, optional=True):
        others.append(f"min_samples={min_samples}")
    return Setting(
        input=fields.get("input", str, optional=True) or "input",
        metric=fields.get("metric", str, optional=True),
        n=fields.get("n", int, positive=True),
        algorithm=algorithm,
        schedule=fields.within("parameters").get("schedule", str, optional=True),
        epsilon=None if algorithm in EXACT_ALGORITHMS else fields.get("epsilon", float, optional=True, positive=True),
        delta=fields.get("delta", float, optional=True, positive=True),
        machine_words=fields.get("machine_words", int, positive=True),
        engine=fields.get("engine", str),
        variant=", ".join(others) or None,
        tuning=tuple((name, options.get(name, int if type(options.values[name]) is int else float)) for name in given),
    )


def _sum_phases(ledger: list[Any], path: Path) -> dict[str, Phase]:
    phases: dict[str, Phase] = {}
    for index, row in enumerate(ledger):
        fields = Fields(row if isinstance(row, dict) else {}, path, f"ledger[{index}].")
        name = fields.get("phase", str)
        rounds, peak, total = phases.get(name, (0, 0, 0))
        phases[name] = Phase(
            rounds + 1, max(peak, fields.get("max_words", int)), total + fields.get("total_words", int)
        )
    return phases


@dataclass(frozen=True)
class Fields:
    """A JSON object whose values are checked as they are taken."""

    values: dict[str, Any]
    path: Path
    prefix: str = ""

    def within(self, key: str) -> Fields:
        return Fields(self.get(key, dict, optional=True) or {}, self.path, f"{self.prefix}{key}.")

    def get(self, key: str, kind: type, optional: bool = False, positive: bool = False) -> Any:
        value = self.values.get(key)
        if value is None:
            if optional:
                return None
            raise InputError(f"{self.path} is not a whole report: {self.prefix}{key} is missing. {REMEDY}")
        if kind is float and type(value) is int and abs(value) < 2**1000:
            value = float(value)
        valid = type(value) is kind
        if valid and kind in (int, float):
            valid = (0 <= value < 2**100 if kind is int else math.isfinite(value)) and (value > 0 or not positive)
        if not valid:
            raise InputError(f"{self.path}: {self.prefix}{key} cannot be {value!r:.60}. {REMEDY}")
        return value
