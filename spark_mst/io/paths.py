"""What a path names: files on this machine, or something that only Spark can reach."""

from __future__ import annotations

import glob
import os
import re
from urllib.parse import unquote

from spark_mst.errors import InputError


def is_remote(path: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+://|dbfs:/", path) is not None and not path.startswith("file:")


def local_path(path: str) -> str:
    if not path.startswith("file:"):
        return path if os.path.exists(path) else os.path.expanduser(path)
    plain = re.sub(r"^file:(//(localhost)?)?", "", path)
    return plain if os.path.exists(plain) else unquote(plain)


def is_hidden(name: str) -> bool:
    """Spark leaves markers and checksums beside its part files."""
    return name.startswith((".", "_")) and "=" not in name


def local_files(path: str) -> list[str]:
    """Return the files of a file, a folder or a glob, in the order in which their rows are numbered."""
    path = local_path(path)
    if os.path.exists(path) and not os.path.isdir(path):
        return [path]
    found = [path] if os.path.isdir(path) else [name for name in glob.glob(path, recursive=True) if _is_shown(name)]
    files = set()
    for name in found:
        if not os.path.isdir(name):
            files.add(name)
        for folder, folders, names in os.walk(name):
            folders[:] = [inner for inner in folders if not is_hidden(inner)]
            files |= {os.path.join(folder, inner) for inner in names if not is_hidden(inner)}
    if not files and found:
        raise InputError("the folder holds no files. Give a file, or a folder of part files.")
    return sorted(files)


def _is_shown(path: str) -> bool:
    return not is_hidden(os.path.basename(path.rstrip(os.sep)))


def format_of(path: str) -> str:
    """Return parquet, npy or text, by content. A pipe can be read only once, so it is taken for text."""
    if not os.path.isfile(path):
        return "text"
    with open(path, "rb") as file:
        start = file.read(6)
    suffix = os.path.splitext(path)[1].lower()
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if suffix in (".parquet", ".pq") or (start.startswith(b"PAR1") and not start[4:].decode("latin-1").isprintable()):
        return "parquet"
    return "text"
