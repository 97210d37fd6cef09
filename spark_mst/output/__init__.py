"""Writing results. Output appears whole or not at all, and a failure never damages what it would have replaced."""

from spark_mst.output.files import check_destination, replacing, write_json
from spark_mst.output.tables import TABLE_SUFFIXES, write_table

__all__ = ["TABLE_SUFFIXES", "check_destination", "replacing", "write_json", "write_table"]
