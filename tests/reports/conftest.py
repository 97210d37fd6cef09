import itertools
import json

import pytest


@pytest.fixture
def write_report(tmp_path):
    """Write a report whose ledger has the given rounds in each phase, and return its path."""
    numbers = itertools.count()

    def write(phases=None, name=None, **changes):
        phases = phases or {"index": 2, "boruvka": 6, "finish": 1}
        ledger = [
            {"phase": phase, "primitive": "sort", "via": "shuffle", "machines": 4, "max_words": 100 + row}
            | {"total_words": 1000, "seconds": 0.5}
            for phase, count in phases.items()
            for row in range(count)
        ]
        report = {
            "format_version": 1,
            "input": "points.csv",
            "metric": "euclidean",
            "algorithm": "mpc",
            "engine": "local",
            "epsilon": 0.1,
            "delta": None,
            "seed": 0,
            "n": 1000,
            "edges": 999,
            "components": 1,
            "seconds": 1.5,
            "weight": 105.0,
            "lower_bound": 96.0,
            "distance_evaluations": 499500,
            "rounds": len(ledger),
            "machine_words": 4096,
            "peak_machine_words": max(row["max_words"] for row in ledger),
            "ledger": ledger,
            "parameters": {"schedule": "adaptive"} if changes.get("algorithm", "mpc") == "mpc" else {},
        } | changes
        path = tmp_path / (name or f"report{next(numbers)}.json")
        path.write_text(json.dumps(report))
        return path

    return write
