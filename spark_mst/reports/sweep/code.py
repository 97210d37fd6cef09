"""Notices a change to the code that decides a report. Those who study an algorithm edit it without a new release."""

import hashlib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

from spark_mst import __version__

DECIDING = ("algorithms", "kernels", "metrics", "model", "options.py")


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256(__version__.encode())
    for name in DECIDING:
        for source in _sources(files("spark_mst") / name):
            digest.update(source.read_bytes())
    return digest.hexdigest()


def _sources(entry: Traversable) -> Iterator[Traversable]:
    if entry.is_dir():
        for child in sorted(entry.iterdir(), key=lambda child: child.name):
            yield from _sources(child)
    elif entry.name.endswith(".py") and entry.is_file():
        yield entry
