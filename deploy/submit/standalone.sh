#!/usr/bin/env bash
# MASTER=spark://host:7077 PACK=spark-mst.tar.gz deploy/submit/standalone.sh INPUT [OPTIONS of `spark-mst run`]
# The driver runs here, in PYTHON, which must have spark-mst installed. SUBMIT_OPTIONS go to spark-submit.
set -euo pipefail
read -ra options <<<"${SUBMIT_OPTIONS:-}"

exec spark-submit \
    --master "${MASTER:?give the URL of the master}" \
    --archives "${PACK:?give the archive that deploy/pack.py wrote}#env" \
    --conf spark.pyspark.python=./env/python \
    --conf "spark.pyspark.driver.python=${PYTHON:-python3}" \
    ${options[@]+"${options[@]}"} \
    "$(dirname "$0")/../../jobs/${JOB:-mst}.py" "$@"
