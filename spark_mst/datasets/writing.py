"""Data sets as files that `spark-mst run` reads."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from spark_mst.datasets.dataset import Dataset
from spark_mst.errors import InputError

DELIMITERS = {".csv": ",", ".tsv": "\t"}
DATASET_SUFFIXES = (*DELIMITERS, ".parquet", ".npy")
CELLS_PER_WRITE = 2**23


def write_dataset(dataset: Dataset, path: str | Path, suffix: str | None = None) -> None:
    """Write to `path` in the format of `suffix`, by default the path's own. The caller makes the write atomic."""
    suffix = (Path(path).suffix if suffix is None else suffix).lower()
    if suffix not in DATASET_SUFFIXES:
        raise InputError(f"A data set cannot be written as {suffix!r}. Use one of: {', '.join(DATASET_SUFFIXES)}.")
    if suffix == ".npy" and dataset.kind == "edges":
        raise InputError("A graph cannot be written as .npy. Use .csv, .tsv or .parquet.")
    data = dataset.data
    with open(path, "wb") as file:
        if suffix == ".npy":
            np.save(file, _as_array(dataset))
        elif isinstance(data, np.ndarray):
            if suffix == ".parquet":
                _write_matrix_parquet(data, file)
            else:
                _write_matrix_text(data, file, DELIMITERS[suffix])
        elif suffix == ".parquet":
            pyarrow.parquet.write_table(data, file)
        else:
            # Arrow would put every heading in quotes.
            file.write((DELIMITERS[suffix].join(data.column_names) + "\n").encode())
            options = pyarrow.csv.WriteOptions(include_header=False, delimiter=DELIMITERS[suffix])
            pyarrow.csv.write_csv(data, file, options)


def _as_array(dataset: Dataset) -> np.ndarray:
    if isinstance(dataset.data, np.ndarray):
        return dataset.data
    return np.column_stack([dataset.data[name].to_numpy() for name in dataset.coordinates])


def _write_matrix_text(matrix: np.ndarray, file: BinaryIO, delimiter: str) -> None:
    step = max(1, CELLS_PER_WRITE // len(matrix))
    for start in range(0, len(matrix), step):
        rows = matrix[start : start + step]
        text = np.full((len(rows), 2 * len(matrix)), ord(delimiter), np.uint8)
        text[:, ::2] = rows + ord("0")
        text[:, -1] = ord("\n")
        file.write(text.data)


def _write_matrix_parquet(matrix: np.ndarray, file: BinaryIO) -> None:
    # The matrix is symmetric, so its rows serve as columns without a copy.
    table = pa.table({str(vertex): row for vertex, row in enumerate(matrix)})
    pyarrow.parquet.write_table(table, file, write_statistics=False, store_schema=False)
