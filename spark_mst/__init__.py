"""Minimum spanning trees of any metric space, on Spark or in process."""

__version__ = "0.1.0"
