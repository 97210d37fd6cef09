"""`spark-submit jobs/cluster.py ARGS` is `spark-mst cluster ARGS`."""

import sys

from spark_mst.cli import main

if __name__ == "__main__":
    sys.exit(main(["cluster", *sys.argv[1:]]))
