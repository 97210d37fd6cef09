"""`spark-submit jobs/mst.py ARGS` is `spark-mst run ARGS`."""

import sys

from spark_mst.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
