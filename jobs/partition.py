"""`spark-submit jobs/partition.py ARGS` is `spark-mst partition ARGS`."""

import sys

from spark_mst.cli import main

if __name__ == "__main__":
    sys.exit(main(["partition", *sys.argv[1:]]))
