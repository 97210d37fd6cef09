"""Spanning k-forests whose heaviest tree is as light as possible (Madkour, Nadolny and Wright, 2021)."""

from spark_mst.partition.minmax.methods import KForest, divide

__all__ = ["KForest", "divide"]
