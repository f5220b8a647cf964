"""Local workers: order, errors, deaths, and use from scripts and notebooks."""

import functools
import importlib
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import psutil
import pytest

from abm.basics.errors import InputError, InputWarning
from abm.replicates import processes
from abm.replicates.dispatch import AHEAD_EACH, WorkerDiedError
from abm.replicates.workers import LocalWorkers, as_workers
from tests.abm.replicates.replies import check_replies_that_cannot_be_opened

TWO = LocalWorkers(2)
PATIENCE = 300


@pytest.mark.parametrize("threads", [False, True])
def test_results_come_in_order_from_elsewhere(threads):
    def task(shared, item):
        time.sleep(0.02 * (item % 3 == 0))
        return shared + item, (os.getpid(), threading.get_ident())

    values, places = zip(*TWO.map(task, 100, range(20), threads=threads), strict=True)
    assert values == tuple(range(100, 120))
    assert (os.getpid(), threading.get_ident()) not in places


def test_unordered_results_do_not_wait_for_a_slow_one():
    release = threading.Event()
    results = TWO.map(lambda _, item: item or release.wait(PATIENCE) * 0, None, range(20), threads=True, ordered=False)
    assert [next(results) for _ in range(19)] == list(range(1, 20))
    release.set()
    assert list(results) == [0]


def test_work_does_not_run_far_ahead_of_its_reader():
    started = []
    for read, _ in enumerate(TWO.map(list.append, started, range(200), threads=True)):
        assert len(started) <= read + 2 * AHEAD_EACH
    assert len(started) == 200


@pytest.mark.parametrize("threads", [False, True])
def test_a_tasks_error_reaches_the_caller(threads):
    with pytest.raises(ZeroDivisionError):
        list(TWO.map(lambda _, item: 1 / item, None, [2, 1, 0, 3], threads=threads))


def test_a_process_killed_once_loses_nothing(tmp_path):
    def task(marker, item):
        if item == 5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return item

    assert list(TWO.map(task, tmp_path / "killed", range(15))) == list(range(15))
    assert (tmp_path / "killed").exists()


def test_only_the_item_that_kills_its_process_is_blamed():
    def task(_, item):
        return os._exit(1) if item == 2 else item

    assert list(TWO.map(task, None, range(6), if_fatal=lambda item: -item)) == [0, 1, -2, 3, 4, 5]
    with pytest.raises(WorkerDiedError, match="lack of memory"):
        list(TWO.map(task, None, [1, 2]))


def test_a_job_that_needs_much_memory_runs_without_a_warning(recwarn):
    def task(held, item):
        if not held:
            held.append(np.ones(45_000_000))
        time.sleep(0.6)  # loky looks at a worker's memory once a second
        return item, os.getpid()

    assert list(TWO.map(max, 0, range(8))) == list(range(8))
    items, pids = zip(*TWO.map(task, [], range(10)), strict=True)
    assert (items, list(recwarn)) == (tuple(range(10)), [])
    assert len(set(pids)) <= 4  # each may be replaced once, but not again and again


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_an_idle_pool_does_not_hang_a_fork():
    def work():
        assert list(TWO.map(max, 1, range(3))) == [1, 1, 2]

    work()
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_a_reader_who_stops_early_leaves_no_process_and_no_noise(capfd):
    results = TWO.map(lambda _, item: time.sleep(item and PATIENCE) or os.getpid(), None, range(40))
    pid = next(results)
    results.close()
    assert (psutil.pid_exists(pid), capfd.readouterr().err) == (False, "")


def test_workers_see_a_module_that_was_edited_and_reloaded(tmp_path, monkeypatch):
    source = tmp_path / "edited_rules.py"
    source.write_text("def fee(shared, item): return 1")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("edited_rules")
    assert list(TWO.map(module.fee, None, range(4))) == [1] * 4
    source.write_text("def fee(shared, item): return 22")
    assert list(TWO.map(importlib.reload(module).fee, None, range(4))) == [22] * 4


def test_idle_processes_leave(monkeypatch):
    monkeypatch.setattr(processes, "IDLE_SECONDS", 0.3)
    pids, deadline = set(TWO.map(lambda *_: os.getpid(), None, range(4))), time.monotonic() + PATIENCE
    while any(map(psutil.pid_exists, pids)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_rule_that_cannot_travel_is_explained():
    with pytest.raises(InputError, match="cannot be sent to other processes"):
        list(TWO.map(lambda lock, item: item, threading.Lock(), range(4)))


def test_a_cached_helper_travels_and_a_workers_warning_is_given_once():
    @functools.cache
    def triple(item):
        warnings.warn("Look out.", InputWarning, 1)
        return 3 * item

    with pytest.warns(InputWarning, match="Look out") as caught:
        assert list(TWO.map(lambda _, item: triple(item), None, range(4))) == [0, 3, 6, 9]
    assert len(caught) == 1


def test_what_cannot_be_unpickled_is_not_taken_for_a_death():
    check_replies_that_cannot_be_opened(TWO)


def test_processes_leave_when_their_parent_is_killed():
    script = """
import os, time
from abm.replicates.workers import LocalWorkers
for pid in LocalWorkers(2).map(lambda _, item: time.sleep(item) or os.getpid(), None, [0, 300, 300]):
    print(pid, flush=True)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.kill()
        assert parent.communicate(timeout=60)[0] == b""  # the pipe stays open while any worker lives


@pytest.mark.parametrize("workers", [0, -1, 2.5, True, "2", 5000])
def test_bad_workers_are_refused(workers):
    with pytest.raises(InputError, match="workers is"):
        as_workers(workers)


SCRIPT = """
import os
import wakeline
from abm.replicates import monte_carlo

print("started")
monte_carlo.WORTH_PROCESSES, monte_carlo.batch_size = 0, lambda *_: 4
PARENT, FEE = os.getpid(), 7

class Careless(wakeline.Boater):
    def dry_out(self):
        pass

def rule(season, invaded):
    assert (os.getpid() == PARENT) == (workers == 1)
    return FEE * invaded

results = []
for workers in (1, 2):
    run = wakeline.simulate("three-lakes", rule, boater=Careless, replicates=16, workers=workers)
    results.append(run.to_dict())
print(results[0] == results[1])
"""


@pytest.mark.parametrize("like_a_notebook", [False, True])
def test_unguarded_code_with_its_own_classes_runs_once(tmp_path, like_a_notebook):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, *(["-c", SCRIPT] if like_a_notebook else ["script.py"])]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.stdout.split(), done.stderr, done.returncode) == (["started", "True"], "", 0)
