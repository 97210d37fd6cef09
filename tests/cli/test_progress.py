import queue

from spark_mst.cli.progress import LogProgress, duration
from spark_mst.model.ledger import Round


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_a_log_gets_the_count_then_plain_lines_with_the_time_left(capsys):
    clock = Clock()
    progress = LogProgress(clock)
    progress.planned(1_000_000, 3)
    progress.stage("survey", 1_000_000)
    for clock.now, fraction in [(1, 0.01), (20, 0.25), (21, 0.26)]:
        progress.advance(fraction)
    clock.now = 80
    progress.round(Round("survey", "tiles", "shuffle", 4, 10, 20, 80.0))
    progress.stage("mpx", 1_000_000)
    assert capsys.readouterr().err.splitlines() == [
        "Computing 1,000,000 distances, in up to 3 passes.",
        "[0:00] round 1, survey, 0% of 1,000,000 distances in pass 1 of up to 3",
        "[0:20] round 1, survey, 25% of 1,000,000 distances in pass 1 of up to 3, about 1:00 left in this pass",
        "[1:20] round 2, mpx, 0% of 1,000,000 distances in pass 2 of up to 3, about 1:20 left in this pass",
    ]


def test_quick_rounds_of_one_phase_share_a_line(capsys):
    progress = LogProgress(Clock())
    for _ in range(100):
        progress.stage("boruvka", 0)
        progress.round(Round("boruvka", "aggregate", "shuffle", 4, 10, 20, 0.0))
    assert capsys.readouterr().err == "[0:00] round 1, boruvka\n"


def test_a_stage_that_reports_nothing_still_gets_lines(monkeypatch):
    monkeypatch.setattr("spark_mst.cli.progress.LOG_SECONDS", 0.01)
    progress, lines = LogProgress(), queue.Queue()
    progress.note = lines.put
    with progress.running():
        progress.stage("survey", 10)
        assert all("survey" in lines.get(timeout=30) for _ in range(3))


def test_durations_read_as_a_clock():
    assert [duration(seconds) for seconds in (0.4, 59.6, 3725)] == ["0:00", "1:00", "1:02:05"]
