"""The algorithm's constants: α, the levels' scales and the loops' limits."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from spark_mst.errors import InputError
from spark_mst.options import RunOptions

# The paper's ln²n / ε can fall below one for a handful of items or a huge ε.
_SMALLEST_DEFAULT_ALPHA = 2.0
MOST_LEVELS = 4096


class Extent(NamedTuple):
    smallest_positive: float  # Infinity if all items coincide.
    diameter: float


@dataclass(frozen=True)
class Schedule:
    count: int
    epsilon: float
    seed: int
    adaptive: bool
    alpha: float
    given_iterations: int | None = None
    attempt: int = 0

    @staticmethod
    def of(options: RunOptions, count: int) -> Schedule:
        epsilon = options.chosen_epsilon
        alpha = options.alpha or min(max(math.log(count) ** 2 / epsilon, _SMALLEST_DEFAULT_ALPHA), sys.float_info.max)
        return Schedule(count, epsilon, options.seed, options.schedule != "paper", float(alpha), options.iterations)

    def retried(self) -> Schedule:
        return replace(self, alpha=min(self.alpha * self.alpha, sys.float_info.max), attempt=self.attempt + 1)

    @property
    def iteration_limit(self) -> int:
        """For compression, and under the paper's schedule for Borůvka too."""
        if self.given_iterations is not None:
            return self.given_iterations
        if self.adaptive:
            return max(1, math.ceil(2 * (math.log2(math.log2(max(self.count, 2))) - math.log2(self.epsilon))))
        return max(1, math.ceil(3 * math.log2(self.alpha) - math.log2(self.epsilon)))

    @property
    def expected_levels(self) -> int:
        """The most that the adaptive schedule can use. The paper's depend on the data: guess one more."""
        levels = math.ceil((math.log(self.count) - math.log(self.epsilon)) / math.log(self.alpha))
        return min(max(1, levels) + (not self.adaptive), MOST_LEVELS)

    def scales(self, extent: Extent) -> np.ndarray:
        """Return the scale t of each level but the top one, which covers the diameter and needs none."""
        scale = extent.smallest_positive
        if self.adaptive:
            scale = self.alpha * max(scale, extent.diameter / self.count * self.epsilon)
        scales: list[float] = []
        while scale < extent.diameter:
            scales.append(scale)
            scale *= self.alpha
            if len(scales) >= MOST_LEVELS:
                raise InputError(f"α = {self.alpha} would need more than {MOST_LEVELS:,} levels here. Raise --alpha.")
        return np.array(scales)

    def boruvka_limits(self, scales: np.ndarray) -> np.ndarray:
        """Return αt for every level."""
        return np.array([*(self.alpha * scale for scale in scales.tolist()), np.inf])
