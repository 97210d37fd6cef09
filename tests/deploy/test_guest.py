"""The Python call in a session that has Spark's own defaults, and none of ours."""

import re

import pytest

from tests.deploy.harness import PROGRAMS, facts_in, run, variables

pytestmark = pytest.mark.deployed


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guest")
    (scratch := folder / "scratch").mkdir()
    settings = ["spark.ui.enabled=false", "spark.log.level=WARN", "spark.executorEnv.OPENBLAS_NUM_THREADS=2"]
    command = ["spark-submit", "--master", "local[2]", *(f"--conf={each}" for each in settings), PROGRAMS / "guest.py"]
    return run(command, folder, variables(TMPDIR=scratch, SPARK_LOCAL_DIRS=scratch))


@pytest.fixture(scope="module")
def facts(log):
    return facts_in(log)


def test_results_are_the_same_with_adaptive_execution_and_ansi_mode_on_or_off(facts):
    assert len(facts["calls"]) == 20
    assert [call["name"] for call in facts["calls"] if not call["same"]] == []


def test_the_session_keeps_its_settings(facts):
    assert [call for call in facts["calls"] if call["changed"]] == []


def test_twenty_calls_leave_no_cached_data_or_scratch_files(facts):
    assert facts["held"] > 0
    assert (facts["cached"], facts["files"]) == ([], [])
    assert facts["own cache kept"]


def test_a_task_has_one_native_thread_for_each_of_its_cpus(facts):
    assert (facts["threads"], facts["threads of two CPUs"]) == (1, 2)


def test_the_calls_add_no_warning_to_the_callers_log(log):
    during = log[log.index("CALLS BEGIN") : log.index("CALLS END")]
    # A busy machine makes Spark warn of its own pauses.
    assert not re.findall(r".*(?:Warning|ERROR|WARN (?!GarbageCollectionMetrics|Heartbeat|NettyRpc)).*", during)
