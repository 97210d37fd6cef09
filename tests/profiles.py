"""Forty made-up allele profiles, as a typing laboratory has them: three clonal complexes, each a star."""

import numpy as np
import pandas as pd

LOCI = ["abcZ", "bglA", "cat", "dapE", "dat", "ldh", "lhkA"]


def isolates(seed=0):
    generator = np.random.default_rng(seed)
    founders = np.array([[3, 1, 1, 1, 3, 1, 3], [3, 9, 9, 1, 3, 1, 5], [6, 5, 6, 4, 1, 4, 3]])
    profiles = list(founders[[0] * 7 + [1] * 4 + [2] * 2])
    while len(profiles) < 40:
        profile = profiles[generator.integers(len(profiles))].copy()
        changed = generator.choice(7, generator.choice([0, 1, 1, 1, 1, 2]), replace=False)
        profile[changed] = 10 + len(profiles)
        profiles.append(profile)
    table = pd.DataFrame(profiles, columns=LOCI)
    table.insert(0, "isolate", [f"LM-{number:03}" for number in range(1, 41)])
    sources = generator.choice(["Patient", "Cheese", "Smoked fish", "Factory", ""], 40, p=[0.4, 0.2, 0.15, 0.2, 0.05])
    return table.assign(source=sources, year=generator.integers(2001, 2025, 40))
