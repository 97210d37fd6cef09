"""`spark-submit jobs/verify.py ARGS` is `spark-mst verify ARGS`."""

import sys

from spark_mst.cli import main

if __name__ == "__main__":
    sys.exit(main(["verify", *sys.argv[1:]]))
