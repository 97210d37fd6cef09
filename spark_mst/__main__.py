import sys

from spark_mst.cli import main

if __name__ == "__main__":
    sys.exit(main())
