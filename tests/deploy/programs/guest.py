"""A caller with a plain session of its own makes twenty calls. It prints what it found, for test_guest.py to judge."""

import gc
import itertools
import json
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from pyspark import TaskContext
from pyspark.sql import SparkSession
from threadpoolctl import threadpool_info

from spark_mst import InputError, minimum_spanning_tree

SCRATCH = Path(os.environ["TMPDIR"])
CLEANING_SECONDS = 120
POINTS = np.random.default_rng(0).random((70, 2))
# Sums of these ids overflow, and these names are no numbers: either is an error under ANSI rules alone.
PLACES = pd.DataFrame({"id": 2**63 - 1 - np.arange(70), "x": POINTS[:, 0], "y": POINTS[:, 1]})
ROADS = pd.DataFrame({"src": ["a", "007", "a", "z"], "dst": ["007", "7", "7", "z"], "weight": [2.0, -1.0, 3.0, 0.0]})


def settings():
    context = spark.sparkContext
    return {
        "sql": sorted(spark.sql("SET").collect()),
        "context": sorted(context.getConf().getAll()),
        "thread": [sorted(context.getJobTags()), context.getLocalProperty("spark.job.description")],
        "environment": dict(os.environ),
    }


def changes(before, after):
    return [name for name in before if before[name] != after[name]]


def scratch_files():
    return {os.path.join(folder, name) for folder, _, names in os.walk(SCRATCH) for name in names}


def cached():
    return set(spark.sparkContext._jsc.getPersistentRDDs())


def call(name, data, in_process, **options):
    before = settings()
    with minimum_spanning_tree(data, spark=spark, **options) as tree:
        found = sorted(map(tuple, tree.edges.collect()))
        facts["held"] = max(facts["held"], len(cached() - own))
    expected = sorted(minimum_spanning_tree(in_process, **options).edges.itertuples(index=False, name=None))
    facts["calls"].append({"name": name, "same": found == expected, "changed": changes(before, settings())})


def call_in_vain(name, data):
    before = settings()
    try:
        minimum_spanning_tree(data)
    except InputError as error:
        facts["calls"].append({"name": name, "same": "repeated" in str(error), "changed": changes(before, settings())})


def native_threads(*_):
    return max(pool["num_threads"] for pool in threadpool_info()) if TaskContext.get() else 0


def rounded_distance(one, other):
    return round(abs(one[0] - other[0]), 3)


def all_calls():
    PLACES.to_csv("places-0.csv", index=False)
    for adaptive, ansi in itertools.product(["true", "false"], repeat=2):
        spark.conf.set("spark.sql.adaptive.enabled", adaptive)
        spark.conf.set("spark.sql.ansi.enabled", ansi)
        mode = f"adaptive {adaptive}, ANSI {ansi}"
        call(f"{mode}: points", places, PLACES, **({"epsilon": 0.5} if adaptive == ansi else {}))
        call(f"{mode}: graph", spark.createDataFrame(ROADS), ROADS)
        call(f"{mode}: glob", "places-*.csv", "places-0.csv")
        call(f"{mode}: array", POINTS, POINTS, metric=rounded_distance)
        call_in_vain(f"{mode}: bad ids", places.selectExpr("id % 2 AS id", "x", "y"))


spark = SparkSession.builder.getOrCreate()
spark.sparkContext.setJobDescription("the caller's")
places = spark.createDataFrame(PLACES).cache()
places.count()
own, files = cached(), scratch_files()
facts = {"calls": [], "held": 0}
print("CALLS BEGIN", flush=True)
all_calls()
print("CALLS END", flush=True)
facts |= {"cached": sorted(cached() - own), "own cache kept": bool(own) and own <= cached()}

# Spark deletes a shuffle's files in the background, once the JVM has collected the last frame that could read them.
deadline = time.monotonic() + CLEANING_SECONDS
while scratch_files() - files and time.monotonic() < deadline:
    gc.collect()
    spark._jvm.System.gc()
    time.sleep(0.2)
facts["files"] = sorted(scratch_files() - files)

# The tree of two items weighs whatever the metric returns.
pair = spark.range(2).selectExpr("id", "double(id) AS x")
facts["threads"] = minimum_spanning_tree(pair, metric=native_threads).weight
spark.stop()
builder = SparkSession.builder.master("local[2]").config("spark.task.cpus", 2)
spark = builder.config("spark.executorEnv.OPENBLAS_NUM_THREADS", 1).getOrCreate()
pair = spark.range(2).selectExpr("id", "double(id) AS x")
facts["threads of two CPUs"] = minimum_spanning_tree(pair, metric=native_threads).weight
print("FACTS", json.dumps(facts))
