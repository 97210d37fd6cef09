"""What the tests of the commands, the call and deployment share: small inputs, and an oracle of their own."""

import csv

import numpy as np


def random_points(count, dimensions=2, seed=0):
    return np.random.default_rng(seed).random((count, dimensions))


def write_points(path, points):
    header = ",".join(f"x{axis}" for axis in range(points.shape[1]))
    np.savetxt(path, points, "%.17g", ",", header=header, comments="")
    return path


def prim_weight(points):
    return sum(prim_weights(points), 0.0)


def prim_weights(points):
    reach, weights = np.linalg.norm(points[1:] - points[0], axis=1), []
    outside = points[1:]
    while len(outside):
        nearest = reach.argmin()
        weights.append(reach[nearest])
        reach = np.delete(np.minimum(reach, np.linalg.norm(outside - outside[nearest], axis=1)), nearest)
        outside = np.delete(outside, nearest, axis=0)
    return weights


def read_edges(path):
    """Return the rows of a CSV file, or of a folder of parts."""
    rows = []
    for part in sorted(path.glob("part-*")) if path.is_dir() else [path]:
        with part.open(newline="", encoding="utf-8") as file:
            rows += [(row["src"], row["dst"], float(row["weight"])) for row in csv.DictReader(file)]
    return rows
