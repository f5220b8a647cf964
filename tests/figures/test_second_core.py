"""Work shared with a forked process ends as it would have in one process."""

import multiprocessing
import os
import sys
import time
import warnings

import pytest

from figures.second_core import run_all

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture
def meeting(tmp_path, monkeypatch):
    """A first task that waits until the last has begun, so that the other process must take the last."""
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)

    def wait():
        deadline = time.monotonic() + 60
        while not (tmp_path / "log").exists() and time.monotonic() < deadline:
            time.sleep(0.01)

    def arrive():
        with (tmp_path / "log").open("a") as log:
            print(os.getpid(), file=log)

    return wait, arrive, lambda: [int(pid) == os.getpid() for pid in (tmp_path / "log").read_text().split()]


def test_a_task_that_the_other_process_finishes_runs_once(meeting):
    wait, arrive, ran_here = meeting
    list(run_all([wait, arrive]))
    assert ran_here() == [False]


@pytest.mark.parametrize("trouble", ["warning", "error", "death", "hang"])
def test_what_goes_wrong_there_is_run_again_here(meeting, trouble, monkeypatch):
    (wait, arrive, ran_here), here = meeting, os.getpid()
    monkeypatch.setattr("figures.second_core.LEAST_WAIT_SECONDS", 0 if trouble == "hang" else 60)
    troubles = {
        "warning": lambda: warnings.warn("odd", stacklevel=1),
        "error": lambda: 1 / 0,
        "death": lambda: os._exit(1),
        "hang": lambda: time.sleep(600),
    }
    list(run_all([wait, lambda: (arrive(), os.getpid() == here or troubles[trouble]())]))
    assert ran_here() == [False, True]


def test_an_interrupt_leaves_no_process_behind(meeting):
    (wait, arrive, _), before = meeting, set(multiprocessing.active_children())

    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(run_all([wait, interrupt, lambda: (arrive(), time.sleep(600))]))
    assert set(multiprocessing.active_children()) <= before
