"""Makes the runs of a grid that its folder does not hold yet."""

from __future__ import annotations

import hashlib
import json
import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from spark_mst.errors import InputError, MachineOverflowError
from spark_mst.job.job import Job
from spark_mst.metrics.listed import ListedPairs
from spark_mst.options import RunOptions
from spark_mst.reports.escaping import one_line
from spark_mst.reports.runs import EXACT_ALGORITHMS
from spark_mst.reports.sweep.code import code_fingerprint
from spark_mst.reports.sweep.config import Point, Sweep
from spark_mst.reports.sweep.data import Data, Generated
from spark_mst.reports.sweep.folder import FOLDER_VERSION, KEY_DIGITS, Index, SweepFolder, read_finished, report_name
from spark_mst.sources import ItemSource, Source
from spark_mst.version import __version__
from spark_mst.writing.files import write_json

# These concern one run. Any other error, such as a full disk, would strike the next run too, and ends the sweep.
REFUSALS = (InputError, MachineOverflowError)


@dataclass(frozen=True)
class Task:
    point: Point
    key: str  # A hash of all that decides the report.
    name: str

    def __str__(self) -> str:
        size = [f"n={self.point.data.n}"] if isinstance(self.point.data, Generated) and self.point.data.n else []
        settings = (f"{name}={value}" for name, value in self.point.settings.items())
        return " ".join([one_line(self.point.label), *size, *settings])


@dataclass
class Outcome:
    made: int = 0
    skipped: int = 0
    refused: dict[str, str] = field(default_factory=dict)


class SweepRunner:
    def __init__(self, sweep: Sweep, folder: Path, job: Job) -> None:
        self.sweep, self.job, self.spark, self.note = sweep, job, job.spark, job.observer.note
        self.folder = SweepFolder(folder)
        self.folder.create()
        inputs = dict.fromkeys(point.data for point in sweep.points)
        self.stamps = {data: data.stamp(job.spark) for data in inputs}
        self.fingerprints = {data: data.fingerprint(job.spark) for data in inputs}
        self.tasks = list({(task := self._task(point)).name: task for point in sweep.points}.values())
        self.outcome = Outcome()
        self.exact_weights: dict[str, float | None] = {}
        self.stored = self.folder.stored()
        self.unrated: dict[str, dict[str, Any]] = {}  # Finished reports that lack only the exact weight, by key.

    def run(self) -> Outcome:
        pending = defaultdict(list)
        for task in self.tasks:
            if self._reuse(task):
                self.outcome.skipped += 1
            else:
                pending[task.point.data, task.point.options.maximum].append(task)
        if moved := self.folder.set_aside([task.name for task in self.tasks]):
            self.note(f"Reports of other settings, data or code are now in {self.folder.earlier}: {moved} moved.")
        self._write_index()
        for (data, _), tasks in pending.items():
            self._run_on(data, tasks)
        return self.outcome

    def _task(self, point: Point) -> Task:
        engine = "local" if self.spark is None else "spark"
        key = _hash(FOLDER_VERSION, code_fingerprint(), engine, self._problem(point), point.settings)
        size = f" n{point.data.n}" if isinstance(point.data, Generated) and point.data.n else ""
        settings = " ".join(
            value if isinstance(value, str) else f"{name}{value}" for name, value in point.settings.items()
        )
        # Labels that differ only in signs that a file's name drops still need a file each.
        return Task(point, key, report_name(f"{point.label[-60:]}{size} {settings} {_hash(point.label)[:4]}", key))

    def _problem(self, point: Point) -> str:
        """Return a hash of all that decides the exact weight."""
        reach = [] if point.options.min_samples is None else [point.options.min_samples]
        return _hash(self.fingerprints[point.data], dict(point.data.reading), point.options.maximum, *reach)

    def _reuse(self, task: Task) -> bool:
        """Put the task's report in place if it was made before, under any label."""
        target = self.folder.path / task.name
        for path in sorted(self.stored.get(task.key[:KEY_DIGITS], []), key=lambda path: path != target):
            report = read_finished(path)
            if report is None or report["sweep"]["key"] != task.key:
                continue
            if report.get("exact_weight") is not None:
                self.exact_weights[self._problem(task.point)] = report["exact_weight"]
            elif self.sweep.true_ratio:
                self.unrated[task.key] = report
                return False
            if path != target:
                write_json(report | {"input": task.point.label}, target)
            return True
        if target.exists():
            self.folder.move_to_earlier(target)
        return False

    def _run_on(self, data: Data, tasks: list[Task]) -> None:
        with Job(self.spark, observer=self.job.observer) as reading:
            try:
                source = data.open(reading, tasks[0].point.options.maximum)
            except REFUSALS as error:
                for task in tasks:
                    self._refuse(task, error)
                return
            # An exact run of the grid gives the minimum weight, and saves a run made for that alone.
            for task in sorted(tasks, key=lambda task: task.point.options.algorithm not in EXACT_ALGORITHMS):
                try:
                    self._run(task, source)
                except REFUSALS as error:
                    self._refuse(task, error)

    def _run(self, task: Task, source: Source) -> None:
        point = task.point
        report = self.unrated.get(task.key) or self._solve(source, point.options, task.key)
        problem = self._problem(point)
        exact_weight = self.exact_weights.get(problem)
        if exact_weight is None and point.options.algorithm in EXACT_ALGORITHMS:
            exact_weight = report["weight"]
        elif self.sweep.true_ratio and problem not in self.exact_weights:
            exact_weight = self._exact_weight(source, point)
        if point.data.stamp(self.spark) != self.stamps[point.data]:
            raise InputError(f"{point.label} changed during the sweep. Run the sweep again.")
        self.exact_weights[problem] = exact_weight
        # JSON has no infinity, which p may be.
        reading = {key: "inf" if value == math.inf else value for key, value in point.data.reading}
        origin = {**point.data.origin(), **reading, "sha256": self.fingerprints[point.data]}
        record = {"key": task.key, "version": __version__, "data": origin, "options": point.settings}
        added = {"input": point.label, "exact_weight": exact_weight, "sweep": record}
        write_json(report | added, self.folder.path / task.name)
        self.outcome.made += 1
        self._announce(task, f"{report['rounds']} rounds")

    def _solve(self, source: Source, options: RunOptions, key: str) -> dict[str, Any]:
        checkpoints = self.job.checkpoint_dir and f"{self.job.checkpoint_dir.rstrip('/')}/{key[:KEY_DIGITS]}"
        with Job(self.spark, checkpoints) as run:
            return run.solve(source, options).report

    def _exact_weight(self, source: Source, point: Point) -> float | None:
        # Of listed pairs, boruvka reads only the list.
        is_listed = isinstance(source, ItemSource) and isinstance(source.metric, ListedPairs)
        algorithm = "boruvka" if is_listed else "exact"
        options = RunOptions(algorithm, maximum=point.options.maximum, min_samples=point.options.min_samples)
        try:
            return self._solve(source, options, self._problem(point))["weight"]
        except REFUSALS as error:
            self.note(f"The true ratio is unknown, because the exact run was refused: {error}")
            return None

    def _refuse(self, task: Task, error: Exception) -> None:
        self.outcome.refused[task.name] = str(error)
        self._write_index()
        self._announce(task, f"refused. {error}")

    def _announce(self, task: Task, result: str) -> None:
        done = self.outcome.made + self.outcome.skipped + len(self.outcome.refused)
        self.note(f"[{done}/{len(self.tasks)}] {task}: {result}")

    def _write_index(self) -> None:
        self.folder.write_index(Index([task.name for task in self.tasks], self.outcome.refused))


def _hash(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
