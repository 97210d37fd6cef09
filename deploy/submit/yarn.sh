#!/usr/bin/env bash
# PACK=spark-mst.tar.gz deploy/submit/yarn.sh INPUT [OPTIONS of `spark-mst run`]
# The driver runs on the cluster, so give input and output as paths on HDFS or an object store. Also for Amazon EMR.
set -euo pipefail
read -ra options <<<"${SUBMIT_OPTIONS:-}"

exec spark-submit \
    --master yarn --deploy-mode cluster \
    --archives "${PACK:?give the archive that deploy/pack.py wrote}#env" \
    --conf spark.pyspark.python=./env/python \
    --executor-cores 4 --executor-memory 4g --conf spark.executor.memoryOverhead=5g \
    --conf spark.dynamicAllocation.enabled=false --num-executors "${EXECUTORS:-4}" \
    ${options[@]+"${options[@]}"} \
    "$(dirname "$0")/../../jobs/${JOB:-mst}.py" "$@"
