"""The Spark engine. A round is one sort-based shuffle by destination, then `mapInArrow`."""

from spark_mst.model.spark.engine import SparkEngine

__all__ = ["SparkEngine"]
