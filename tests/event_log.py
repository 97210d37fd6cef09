"""What Spark itself says that it did."""

import json


def shuffles_in_log(spark, folder):
    """Count the stages that wrote a shuffle, once the log has caught up."""
    spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()
    (log,) = (path for path in folder.iterdir() if not path.name.startswith("."))
    lines = [line for line in log.read_text().splitlines(keepends=True) if line.endswith("\n")]
    ends = [json.loads(line) for line in lines if line.startswith('{"Event":"SparkListenerTaskEnd"')]
    return len({event["Stage ID"] for event in ends if event["Task Type"] == "ShuffleMapTask"})
