"""A caller fits, saves and applies the ML stage in a plain session. It prints what it found, for test_ml_stage.py."""

import json

import numpy as np
from pyspark.errors import PythonException
from pyspark.ml.linalg import Vectors
from pyspark.sql import SparkSession

import spark_mst
from spark_mst.ml import HDBSCAN, HDBSCANModel

spark = SparkSession.builder.getOrCreate()
MARKS = (np.random.default_rng(0).random((2, 20)) < 0.5)[np.arange(40) % 2]
MARKS ^= np.random.default_rng(1).random(MARKS.shape) < 0.05


def refusal(kind, call):
    try:
        call()
    except kind as error:
        return str(error)
    return "not refused"


def half_new(values, in_process, metric):
    """Return the labels of all rows by a fit on the first half, here and in process."""
    frame = spark.createDataFrame(enumerate(values), ["id", "features"])
    found = HDBSCAN(metric=metric).fit(frame.where("id < 20")).transform(frame)
    expected = spark_mst.HDBSCAN(metric=metric).fit(in_process[:20]).predict(in_process)
    return [row.prediction for row in found.orderBy("id").collect()], expected.tolist()


words = ["".join(row) for row in np.where(MARKS, "a", "b")]
vectors = [Vectors.sparse(20, dict.fromkeys(np.flatnonzero(row).tolist(), 2)) for row in MARKS]
facts = {"sparse": half_new(vectors, MARKS, "jaccard"), "text": half_new(words, words, "hamming")}

# Three blobs, whose 10 MB the driver may not receive.
noise = "(xxhash64(id, at) % 1000) / 1000"
wide = spark.range(3000).selectExpr("id", f"transform(sequence(1, 400), at -> float(id % 3 + {noise})) AS features")
HDBSCAN(minClusterSize=20, algorithm="overlap").fit(wide).save("model")
model = HDBSCANModel.load("model")
model.write().overwrite().save("model")
shifted = wide.limit(30).selectExpr("id", "transform(features, value -> float(value + 0.01)) AS features")
found = model.transform(wide.union(shifted)).selectExpr("id % 3 AS blob", "prediction")
facts["blobs"] = sorted(map(list, found.groupBy("blob", "prediction").count().collect()))
facts["saved again"] = HDBSCANModel.load("model").numClusters

narrow = spark.createDataFrame([([1.0, 2.0],)], "features array<double>")
gap = spark.createDataFrame([(vectors[0],), (None,)], ["features"])
facts["narrow"] = refusal(PythonException, model.transform(narrow).collect)
facts["gap"] = refusal(spark_mst.InputError, lambda: HDBSCAN(minSamples=1).fit(gap))
print("FACTS", json.dumps(facts))
