"""Reading: from a path, or from data in memory, to a checked source.

Names load on first use, so that `spark_mst.io.options` comes without Arrow.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spark_mst.io.opening import collect, open_data, open_path
    from spark_mst.io.trees import read_tree

__all__ = ["collect", "open_data", "open_path", "read_tree"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{'trees' if name == 'read_tree' else 'opening'}"), name)
