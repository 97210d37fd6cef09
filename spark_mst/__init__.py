"""Minimum spanning trees of any metric space, on Spark or in process."""

import importlib
import sys
import typing

from spark_mst import solution
from spark_mst.api import min_max_forest, minimum_spanning_tree
from spark_mst.errors import InputError, InputWarning, MachineOverflowError, SparkMstError
from spark_mst.results import forest, tree
from spark_mst.results.forest import SpanningForest
from spark_mst.results.tree import SpanningTree
from spark_mst.version import __version__ as __version__

if typing.TYPE_CHECKING:
    from spark_mst.estimators.hdbscan import HDBSCAN

__all__ = [
    "HDBSCAN",
    "InputError",
    "InputWarning",
    "MachineOverflowError",
    "SpanningForest",
    "SpanningTree",
    "SparkMstError",
    "min_max_forest",
    "minimum_spanning_tree",
]


def __getattr__(name: str) -> typing.Any:
    """The estimators load Numba or PySpark, so they wait until they are asked for."""
    if name == "HDBSCAN":
        return importlib.import_module("spark_mst.estimators.hdbscan").HDBSCAN
    if name == "ml":
        return importlib.import_module("spark_mst.ml")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


# Pickles name a class by its module. Those of the first release name these.
sys.modules |= {f"{__name__}.tree": tree, f"{__name__}.forest": forest, f"{__name__}.algorithms.solution": solution}
