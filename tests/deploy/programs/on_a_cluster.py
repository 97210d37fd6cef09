"""A caller's own application on a cluster. It prints what it found, for test_cluster.py to judge."""

import json
import os
import signal

import numpy as np
import psutil
from pyspark import TaskContext
from pyspark.sql import SparkSession

from spark_mst import minimum_spanning_tree


def flaky_distance(one, other):
    if (task := TaskContext.get()) and task.attemptNumber() == 0:
        raise OSError("a passing fault")
    return abs(one[0] - other[0])


def kill_this_executor_once(_):
    if TaskContext.get().attemptNumber() == 0:
        executor = next(parent for parent in psutil.Process().parents() if parent.name() == "java")
        os.kill(executor.pid, signal.SIGKILL)


spark = SparkSession.builder.getOrCreate()
facts = {}

wide = np.zeros((100, 2**16))  # 52 MB
wide[:, 0] = np.arange(100)
facts["wide weight"] = minimum_spanning_tree(wide, spark=spark).weight

tree = minimum_spanning_tree(spark.range(30).selectExpr("id", "double(id * id) AS x"), metric=flaky_distance)
facts["after faults"] = sorted(tree.edges.collect())
spark.sparkContext.parallelize([0], 1).foreach(kill_this_executor_once)
facts["after a loss"] = sorted(tree.edges.collect())
print("FACTS", json.dumps(facts))
