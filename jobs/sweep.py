"""`spark-submit jobs/sweep.py ARGS` is `spark-mst sweep ARGS`."""

import sys

from spark_mst.cli import main

if __name__ == "__main__":
    sys.exit(main(["sweep", *sys.argv[1:]]))
