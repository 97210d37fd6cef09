#!/usr/bin/env bash
set -euo pipefail

usage() {
    cat <<'END'
Usage: deploy/standalone.sh start|status|stop [OPTIONS]

Runs a Spark standalone cluster on this machine: a master and its workers, each a process of its own.
`start` and `status` print the master's URL.

  --dir DIR       State, logs and the workers' scratch space (out/cluster)
  --workers N     Workers (2)
  --cores N       Cores of each worker (1)
  --memory SIZE   Memory that each worker offers to executors (2g)
  --host ADDRESS  Address to listen on (127.0.0.1). Anyone who can reach it can run code as you
  --port PORT     The master's port; 0 picks a free one (7077)

Spark comes from SPARK_HOME, else from the PySpark of $PYTHON, of this checkout's .venv, or of python3.
END
}

fail() {
    echo "Error: $*" >&2
    exit 2
}

spark_home() {
    local python=${PYTHON:-$(dirname "$0")/../.venv/bin/python}
    [[ -n ${PYTHON:-} || -x $python ]] || python=python3
    "$python" -c 'import importlib.util as u; print(u.find_spec("pyspark").submodule_search_locations[0])' 2>/dev/null
}

# The number in an old file may belong to another program by now, so the process must name this cluster's folder.
is_running() {
    [[ -f $1 && $(ps -ww -o args= -p "$(<"$1")" 2>/dev/null) == *"-Dspark.mst.cluster=$stamp "* ]]
}

launch() {
    local name=$1 class=$2
    shift 2
    : >"$dir/$name.log"
    nohup "$SPARK_HOME/bin/spark-class" "org.apache.spark.deploy.$class" --host "$host" --webui-port 0 "$@" \
        >>"$dir/$name.log" 2>&1 </dev/null &
    echo $! >"$dir/$name.pid"
}

await() {
    local name=$1 line=$2 deadline=$((SECONDS + 120))
    until grep -q "$line" "$dir/$name.log"; do
        if ((SECONDS > deadline)) || ! kill -0 "$(<"$dir/$name.pid")" 2>/dev/null; then
            tail -n 5 "$dir/$name.log" >&2
            fail "$name did not start. Its log is $dir/$name.log."
        fi
        sleep 0.2
    done
}

start() {
    ! is_running "$dir/master.pid" || fail "a cluster is running in $dir. Stop it, or give another --dir."
    [[ $workers =~ ^[1-9][0-9]*$ ]] || fail "--workers must be a whole number above 0, not $workers."
    SPARK_HOME=${SPARK_HOME:-$(spark_home)} || fail "PySpark was not found. Install spark-mst, or set SPARK_HOME."
    stop
    export SPARK_HOME SPARK_LOCAL_IP=$host
    export SPARK_DAEMON_JAVA_OPTS="-Dspark.mst.cluster=$stamp -XX:TieredStopAtLevel=1 ${SPARK_DAEMON_JAVA_OPTS:-}"
    # The REST server would accept jobs on a second, fixed port.
    export SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false ${SPARK_MASTER_OPTS:-}"
    # Workers take each job's Python and packages from the job, as they must on a cluster of other machines.
    unset PYTHONPATH VIRTUAL_ENV

    trap 'stop' EXIT
    launch master master.Master --port "$port"
    await master "Starting Spark master at"
    grep -o -m 1 'spark://[^ ]*' "$dir/master.log" >"$dir/url"
    for ((worker = 1; worker <= workers; worker++)); do
        SPARK_LOCAL_DIRS=$dir/scratch-$worker launch "worker-$worker" worker.Worker \
            --cores "$cores" --memory "$memory" --work-dir "$dir/work-$worker" "$(<"$dir/url")"
    done
    for ((worker = 1; worker <= workers; worker++)); do
        await "worker-$worker" "Successfully registered with master"
    done
    trap - EXIT
    cat "$dir/url"
}

stop() {
    local file deadline=$((SECONDS + 30))
    # Asked politely, a worker ends its executors before it exits.
    for file in "$dir"/*.pid; do
        ! is_running "$file" || kill "$(<"$file")"
    done
    for file in "$dir"/*.pid; do
        while is_running "$file"; do
            ((SECONDS < deadline)) || kill -KILL "$(<"$file")"
            sleep 0.2
        done
        rm -f "$file"
    done
    rm -f "$dir/url"
}

status() {
    is_running "$dir/master.pid" || { echo "No cluster is running in $dir." >&2 && exit 1; }
    cat "$dir/url"
}

action=${1:-}
case $action in
    start | status | stop) shift ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && exit 2 ;;
esac
dir=$(dirname "$0")/../out/cluster workers=2 cores=1 memory=2g host=127.0.0.1 port=7077
while (($#)); do
    case $1 in
        --dir | --workers | --cores | --memory | --host | --port)
            (($# > 1)) || fail "$1 needs a value."
            printf -v "${1#--}" %s "$2"
            shift 2
            ;;
        -h | --help) usage && exit ;;
        *) fail "there is no option $1. See --help." ;;
    esac
done
[[ $action != start ]] || mkdir -p "$dir"
[[ ! -d $dir ]] || dir=$(cd "$dir" && pwd -P)
stamp=$(cksum <<<"$dir" | cut -d ' ' -f 1)
"$action"
