"""The theorem's round bound, O((1/δ)(log 1/ε + log log n)), as a curve. It has no constant, so one is fitted."""

import math
from collections.abc import Sequence

from spark_mst.reports.runs import Setting

ITERATIONS = "(log₂ 1/ε + log₂ log₂ n)"
# Along n and ε, δ is held fixed and so is part of the constant.
FORMULAS = {
    "n": f"c {ITERATIONS}",
    "epsilon": f"c {ITERATIONS}",
    "delta": f"c {ITERATIONS} / δ",
    "machine_words": f"c {ITERATIONS} log n / log S",
}


def growth(setting: Setting, axis: str, value: float) -> float:
    """Return the bound without its constant, for `setting` with the field `axis` at `value`."""
    fields = {**setting._asdict(), axis: value}
    log_n = math.log2(max(fields["n"], 4))
    iterations = max(0.0, -math.log2(fields["epsilon"])) + math.log2(log_n)
    if axis == "delta":
        return iterations / value
    if axis == "machine_words":
        return iterations * log_n / math.log2(max(value, 2))
    return iterations


def fit_constant(growths: Sequence[float], rounds: Sequence[float]) -> float:
    """Return the c that minimises the sum of (c × growth − rounds)²."""
    return sum(g * r for g, r in zip(growths, rounds, strict=True)) / sum(g * g for g in growths)
