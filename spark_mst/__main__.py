import sys

from spark_mst.cli import program

if __name__ == "__main__":
    sys.exit(program())
