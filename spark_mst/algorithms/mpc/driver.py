"""The algorithm from end to end."""

from __future__ import annotations

from spark_mst.algorithms.indexing import BLOCKS, lay_tiles
from spark_mst.algorithms.mpc.compression import compress_leaders
from spark_mst.algorithms.mpc.growth import grow_as_in_the_paper, grow_until_certified
from spark_mst.algorithms.mpc.layout import Layout, choose_layout
from spark_mst.algorithms.mpc.level_edges import prepare_edges
from spark_mst.algorithms.mpc.mpx import CELLS, decompose
from spark_mst.algorithms.mpc.nesting import nest
from spark_mst.algorithms.mpc.schedule import Extent, Schedule
from spark_mst.algorithms.mpc.survey import FORESTS, NEAREST_BETTER, survey
from spark_mst.algorithms.outcome import Outcome, Summary
from spark_mst.algorithms.output import emit_forest
from spark_mst.algorithms.tile_batch import Space
from spark_mst.algorithms.tiling import InputSize
from spark_mst.model.cluster import Cluster
from spark_mst.options import RunOptions
from spark_mst.sources import ItemSource

PASSES = 3


def spanning_tree(cluster: Cluster, source: ItemSource, options: RunOptions) -> Outcome:
    """Build a tree and a lower bound on the minimum.

    Under the adaptive schedule the tree is within 1 + ε of that bound. Under the paper's, it is within 1 + O(ε) of the
    minimum in expectation.
    """
    schedule = Schedule.of(options, source.count)
    layout, extent = _tile_and_survey(cluster, source, schedule)
    space = Space(source.metric, layout.tiling)
    grow = grow_until_certified if schedule.adaptive else grow_as_in_the_paper
    compression_iterations = boruvka_iterations = 0
    while True:
        scales = schedule.scales(extent)
        linked = [0]
        if len(scales):
            decompose(cluster, space, layout.vertices, scales, schedule)
            if len(scales) > 1:
                nest(cluster, "mpx", CELLS, layout.vertices)
            linked = compress_leaders(cluster, space, layout, scales, schedule)
        else:
            cluster.observer.note("One level covers all distances, so MPX and leader compression have nothing to do.")
        prepare_edges(cluster, space, scales, schedule)
        if not (schedule.adaptive and len(scales)):  # No retry can follow.
            cluster.discard(BLOCKS, FORESTS, NEAREST_BETTER)
        tree, iterations = grow(cluster, layout.components, scales, schedule)
        compression_iterations += len(linked) - 1
        boruvka_iterations += iterations
        if tree is not None:
            break
        schedule = schedule.retried()
        cluster.observer.note(f"The bound did not certify the tree. Trying again with α = {schedule.alpha:.6g}.")
    cluster.discard(BLOCKS, FORESTS, NEAREST_BETTER)
    emit_forest(cluster, source.count, source.ids, layout.ids)
    parameters = {
        "schedule": "adaptive" if schedule.adaptive else "paper",
        "alpha": schedule.alpha,
        "levels": len(scales) + 1,
        "compression_iterations": compression_iterations,
        "compression_complete": not linked[-1],
        "boruvka_iterations": boruvka_iterations,
        "attempts": schedule.attempt + 1,
        "block": layout.tiling.block,
        "tiles": layout.tiling.tiles,
    }
    return Outcome(parameters, Summary(source.count, *tree))


def _tile_and_survey(cluster: Cluster, source: ItemSource, schedule: Schedule) -> tuple[Layout, Extent]:
    """Blocks are sized for a number of levels that only the survey reveals. If there are more, cut smaller ones."""
    levels = schedule.expected_levels
    layout = choose_layout(cluster.machine_words, InputSize.of(source), levels)
    cluster.observer.planned(layout.tiling.pairs, PASSES)
    while True:
        lay_tiles(cluster, source, layout.tiling)
        extent = survey(cluster, Space(source.metric, layout.tiling), schedule.seed)
        levels = len(schedule.scales(extent)) + 1
        if levels <= layout.levels:
            return layout, extent
        laid, layout = layout, choose_layout(cluster.machine_words, InputSize.of(source), levels)
        if layout.tiling.block == laid.tiling.block:
            return layout, extent
        cluster.observer.note(
            f"The distances span {levels} levels, which need smaller blocks. Cutting the input again."
        )
