import subprocess
import sys
import threading
from contextlib import nullcontext

import pytest

import fswidgets as fs
from fswidgets.base import work


@pytest.mark.parametrize("count", [1, 2, 5])
def test_spread_keeps_the_order_on_any_number_of_threads(count):
    with work.threads(count):
        assert work.spread(lambda i: i * i, range(50)) == [i * i for i in range(50)]
        assert work.spread(str, []) == []


def test_spread_runs_side_by_side_and_a_nested_one_serially():
    both = threading.Barrier(2, timeout=30)

    def outer(_):
        both.wait()
        return set(work.spread(lambda _: threading.get_ident(), range(20)))

    with work.threads(2):
        first, second = work.spread(outer, range(2))
    assert len(first) == len(second) == 1
    assert first != second


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_failure_stops_the_other_threads(error):
    both = threading.Barrier(2, timeout=30)

    def job(i):
        both.wait()
        if i == 1:
            raise error
        while True:
            work.checkpoint()

    with work.threads(2), pytest.raises(error):
        work.spread(job, range(2))


def test_spread_works_while_python_exits():
    script = (
        "import atexit; from fswidgets.base import work\n"
        "@atexit.register\n"
        "def last():\n"
        "    with work.threads(2): print(work.spread(abs, [-1, -2]))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[1, 2]\n"


def test_a_supervisor_hears_the_outer_progress_and_can_stop_the_work():
    stop, heard = threading.Event(), []
    with (
        work.supervised(stop, lambda *news: heard.append(news)),
        work.progress("outer", 4) as advance,
    ):
        with work.progress("inner", 1) as inner:
            inner(1)
        advance(1)
        stop.set()
        with pytest.raises(work.Cancelled):
            advance(1)
    assert heard == [("outer", 0.25)]


def test_long_work_shows_a_line_in_a_terminal_and_clears_it(monkeypatch, capsys):
    monkeypatch.setattr(work, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(work, "_in_terminal", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with work.progress("Fitting [b]", 2) as advance:
        advance(1)
    _, shown, after = capsys.readouterr().err.rpartition("Fitting [b]: 50%, ")
    assert shown
    assert after.endswith("\x1b[2K")  # erases the line


@pytest.mark.parametrize("logged", [True, False])
def test_a_log_gets_the_time_left_at_growing_intervals(monkeypatch, capsys, logged):
    monkeypatch.setattr(work, "monotonic", iter(range(101)).__next__)
    with work.logged() if logged else nullcontext(), work.progress("Work", 100) as advance:
        for _ in range(100):
            advance(1)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 7 * logged
    assert lines[::6] == ["Work: 1%, 1:39 left", "Work: 64%, 0:36 left"] * logged


def test_the_thread_setting_is_read_and_checked(monkeypatch):
    monkeypatch.setenv("FSWIDGETS_THREADS", "3")
    assert work.thread_count() == 3
    monkeypatch.setenv("FSWIDGETS_THREADS", "many")
    with pytest.raises(fs.InputError, match="FSWIDGETS_THREADS"):
        work.thread_count()
