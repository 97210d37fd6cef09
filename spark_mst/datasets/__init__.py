"""Ready-made inputs: world cities, random points, and the lower bound's hard instances."""

from spark_mst.datasets.catalogue import DATASETS, check_request, make_dataset
from spark_mst.datasets.dataset import Dataset
from spark_mst.datasets.writing import DATASET_SUFFIXES, write_dataset

__all__ = ["DATASETS", "DATASET_SUFFIXES", "Dataset", "check_request", "make_dataset", "write_dataset"]
