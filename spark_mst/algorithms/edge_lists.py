"""What algorithms on edge lists share."""

from __future__ import annotations

import numpy as np

from spark_mst.model.cluster import Cluster
from spark_mst.model.engine import Footprint
from spark_mst.model.machines import machine
from spark_mst.model.stage import Work
from spark_mst.model.table import Table
from spark_mst.sources import EdgeSource

#: Edges with `src` and `dst` as ids, and `weight`.
GRAPH = "graph"

# Up to so many possible values for each id, a look-up table beats sorting.
_SPARSEST_TABLE = 4


def load_graph(cluster: Cluster, source: EdgeSource, edges_per_machine: int, sign: float) -> None:
    """Deal the input out in table GRAPH, with its weights multiplied by `sign`."""
    footprint = Footprint(source.count * (2 * source.ids.words + 4))
    cluster.load(
        "index", source.records, footprint, _place, role=cluster.role("edges"), share=edges_per_machine, sign=sign
    )


def dense_ranks(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct ids in order, and each id's place among them."""
    if ids.dtype.kind == "i" and len(ids):
        smallest = int(ids.min())
        span = int(ids.max()) - smallest + 1
        if span <= _SPARSEST_TABLE * len(ids):
            offsets = ids - smallest if smallest else ids
            present = np.zeros(span, bool)
            present[offsets] = True
            distinct = np.flatnonzero(present) + smallest
            return distinct, offsets if len(distinct) == span else (np.cumsum(present) - 1)[offsets]
    return np.unique(ids, return_inverse=True)


def _place(work: Work, records: Table, role: int, share: int, sign: float) -> None:
    edges = records.select("src", "dst").assign(weight=sign * records["weight"])
    work.send(GRAPH, edges, machine(role, records["row"] // share))
