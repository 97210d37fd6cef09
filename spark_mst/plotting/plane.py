"""Points of any number of dimensions, in the plane."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.linalg

from spark_mst.plotting.scene import Scene, straight

SAMPLE = 1000  # Points that choose the projection; all are drawn.
LEAST_SEEN = 0.9


def plane_scene(points: np.ndarray, ends: np.ndarray) -> Scene:
    dimensions = points.shape[1]
    if dimensions == 2:
        return straight(points, ends, "", has_axes=True)
    if dimensions == 1:
        ranks = np.argsort(np.argsort(points[:, 0], kind="stable"))
        height = ranks * (0.6 * np.ptp(points) / len(points))
        return straight(np.column_stack([points[:, 0], height]), ends, "one dimension: value across, rank upwards")
    centred = points - points.mean(axis=0)
    centred /= np.abs(centred).max() or 1.0  # Squares must not overflow.
    sample = centred[np.random.default_rng(0).permutation(len(points))[:SAMPLE]]
    axes = scipy.linalg.svd(sample, full_matrices=False)[2][:2]
    flat = np.zeros((len(points), 2))
    flat[:, : len(axes)] = centred @ axes.T
    share = np.vdot(flat, flat) / total if (total := np.vdot(centred, centred)) else 1.0
    scene = straight(flat, ends, f"two principal components of {dimensions:,}, with {share:.0%} of the variance")
    # Clusters that lie far apart in one plane have much of the variance, and may still be tangles inside.
    seen, true = (
        np.linalg.norm(np.diff(at[ends[:: 1 + len(ends) // SAMPLE]], axis=1), axis=2).sum() for at in (flat, centred)
    )
    return replace(scene, is_tangled=bool(seen < LEAST_SEEN * true))
