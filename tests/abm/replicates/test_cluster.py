"""A real Dask scheduler and worker processes, started here on loopback."""

import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import wakeline
from abm.basics.errors import InputError
from abm.replicates import cluster, monte_carlo
from abm.replicates.engine_choice import batch_size
from tests.abm.replicates.replies import check_replies_that_cannot_be_opened
from tests.builders import build
from wakeline.cli import main

PATIENCE = 300
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENT_COMMAND = """
from abm.replicates import cluster
cluster.CONNECT_SECONDS, cluster.WARN_SECONDS = 60, 0
from wakeline.cli import main
main()
"""


@contextmanager
def dask(role, folder, *arguments, **environment):
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
    with (folder / f"{role}.log").open("a") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, env=os.environ | environment)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def worker(folder, address, threads=1, **environment):
    options = ["--no-nanny", "--nthreads", str(threads), "--memory-limit", "0", "--local-directory", str(folder)]
    return dask("worker", folder, address, *options, **environment)


@contextmanager
def scheduler(folder):
    """Yield its address and its process."""
    file, deadline = folder / "scheduler.json", time.monotonic() + PATIENCE
    with dask("scheduler", folder, "--port", "0", "--scheduler-file", str(file)) as process:
        while not (file.exists() and file.read_text().strip().endswith("\n}")):
            assert process.poll() is None, (folder / "scheduler.log").read_text()
            assert time.monotonic() < deadline
            time.sleep(0.05)
        yield json.loads(file.read_text())["address"], process


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Two workers, one of them with two threads."""
    folder = tmp_path_factory.mktemp("cluster")
    with (
        scheduler(folder) as (address, _),
        worker(folder, address),
        worker(folder, address, threads=2),
        Client(address, timeout=PATIENCE, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client


@pytest.fixture(autouse=True)
def _small_batches_and_patience(monkeypatch):
    monkeypatch.setattr(monte_carlo, "batch_size", lambda *_: 4)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", PATIENCE)


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_commands_give_the_local_results(client, capsys, tmp_path, monkeypatch, engine):
    common = ["three-lakes", "--engine", engine, "--replicates", 22, "--seed", 3, "--policy", "flat"]
    places = {"there": ["--scheduler", client.scheduler.address], "here": ["--workers", 1]}
    there, here = (command(capsys, "simulate", *common, "--json", *place)[:2] for place in places.values())
    assert there == here
    assert here[0] == 0
    monkeypatch.setattr(monte_carlo, "batch_size", batch_size)  # as on the workers, which run whole points
    for name, place in places.items():
        assert command(capsys, "sweep", *common, "--vary", "days=5,6", "--out", tmp_path / name, *place)[0] == 0
    assert (tmp_path / "there/sweep.csv").read_bytes() == (tmp_path / "here/sweep.csv").read_bytes()


@pytest.mark.parametrize("kind", ["rule", "boater", "adaptive"])
def test_a_callers_own_code_gives_the_local_results(client, kind):
    class Careful(wakeline.Boater):
        def pick_up(self, lake):
            if self.number % 2:
                super().pick_up(lake)

    def rule(season, invaded):
        return 3.0 * season * invaded

    options = {"boater": Careful} if kind == "boater" else {"engine": "fast"}
    there, here = (
        wakeline.simulate(build(), "adaptive" if kind == "adaptive" else rule, replicates=30, workers=pool, **options)
        for pool in (client, 1)
    )
    assert there.to_dict() == here.to_dict()
    assert there.welfare_by_replicate.tolist() == here.welfare_by_replicate.tolist()


@pytest.mark.filterwarnings("error:The fee rule")
def test_a_rule_is_not_blamed_for_the_draws_of_a_workers_other_threads(client):
    def rule(season, invaded):
        other = threading.Thread(target=random.random)
        other.start()
        other.join()
        return 1.0

    assert wakeline.simulate("three-lakes", rule, engine="fast", replicates=4, workers=client).replicates == 4


def test_a_worker_killed_mid_run_changes_nothing(client, tmp_path):
    def rule(season, invaded):
        if os.environ.get("DOOMED") and season == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return 5.0 * invaded

    options = {"engine": "fast", "replicates": 200}
    with worker(tmp_path, client.scheduler.address, DOOMED="yes") as doomed:
        client.wait_for_workers(3, timeout=PATIENCE)
        there = wakeline.simulate(build(), rule, workers=client, **options)
        assert doomed.wait(PATIENCE) == -signal.SIGKILL
    assert there.to_dict() == wakeline.simulate(build(), rule, workers=1, **options).to_dict()


def test_the_scenario_is_not_sent_with_each_task(client, monkeypatch):
    sent = []
    submit = client.submit

    def note(function, *arguments, **options):
        sent.append(any(isinstance(part, bytes) and b"Sent once" in part for part in arguments))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", note)
    wakeline.simulate(build({"name": "Sent once"}), engine="fast", replicates=40, workers=client)
    assert sent == [False] * 10


def test_every_worker_gets_work_from_the_start(client):
    results = cluster.ClusterWorkers(client).map(lambda *_: os.getpid(), bytes(1_000_000), range(9))
    assert len(set(results)) == 2


def test_a_worker_that_joins_mid_run_is_sent_the_job(client, tmp_path):
    results = cluster.ClusterWorkers(client).map(lambda name, _: os.environ.get(name), "LATE", range(300))
    assert next(results) is None
    with worker(tmp_path, client.scheduler.address, LATE="yes"):
        client.wait_for_workers(3, timeout=PATIENCE)
        assert "yes" in results
        results.close()


def test_what_cannot_be_unpickled_is_an_error_and_no_hang(client):
    check_replies_that_cannot_be_opened(cluster.ClusterWorkers(client))


def test_workers_read_no_files(client, tmp_path, monkeypatch):
    monkeypatch.setattr(monte_carlo, "batch_size", batch_size)  # as on the workers, which run whole points
    folder = shutil.copytree(wakeline.load("three-lakes").path.parent, tmp_path / "scenario")
    pd.read_csv(folder / "lakes.csv").assign(homes=1).to_csv(folder / "few.csv", index=False)
    arguments = (folder, {"tables.lakes": ["lakes.csv", "few.csv"]}, [folder / "fees.csv"])
    here = wakeline.sweep(*arguments, replicates=12, workers=1)
    there = wakeline.sweep(
        *arguments, replicates=12, workers=client, progress=lambda *_: shutil.rmtree(folder, ignore_errors=True)
    )
    assert not folder.exists()
    assert there.failures().empty
    pd.testing.assert_frame_equal(there.table(), here.table(), check_exact=True)


def test_a_rules_error_reaches_the_caller(client):
    with pytest.raises(InputError, match="negative or missing fee"):
        wakeline.simulate(build(), lambda *_: -1.0, engine="fast", replicates=8, workers=client)


def test_code_that_the_workers_lack_is_named(client, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def rule(season, invaded): return 1.0")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"only_here.*Install that code"):
        wakeline.simulate(build(), __import__("only_here").rule, engine="fast", replicates=8, workers=client)


def test_a_checkout_that_differs_by_one_line_is_refused(client, tmp_path):
    for package in cluster.PACKAGES:
        shutil.copytree(Path(wakeline.__file__).parents[1] / package, tmp_path / package)
    with (tmp_path / "abm/hazard.py").open("a") as file:
        file.write("CHANGED = True\n")
    workers = cluster.ClusterWorkers(client)
    begun = workers.map(max, 0, range(300))
    next(begun)
    known = set(client.nthreads())
    with worker(tmp_path, client.scheduler.address, PYTHONPATH=str(tmp_path)):
        client.wait_for_workers(3, timeout=PATIENCE)
        (other,) = set(client.nthreads()) - known
        for results in (begun, workers.map(max, 0, [1])):
            with pytest.raises(InputError, match=f"{other} has another version"):
                list(results)


def test_a_workers_address_is_not_taken_for_the_schedulers(client, capsys):
    status, _, err = command(capsys, "simulate", "three-lakes", "--scheduler", min(client.nthreads()))
    assert status == 2
    assert "that is a worker" in err


def test_a_scheduler_without_workers_and_then_its_death_are_reported(tmp_path):
    command = [sys.executable, "-c", PATIENT_COMMAND, "simulate", "three-lakes", "--scheduler"]
    with scheduler(tmp_path) as (address, process):
        with pytest.raises(InputError, match="has had no workers"), cluster.connect(address) as workers:
            list(cluster.ClusterWorkers(workers.client, patience=0).map(max, 0, [1]))
        with subprocess.Popen([*command, address], stderr=subprocess.PIPE, text=True) as waiting:
            warned = any("Waiting for one to join" in line for line in waiting.stderr)
            process.kill()
            last_words = waiting.stderr.read()
    assert (warned, waiting.returncode) == (True, 2)
    assert last_words.startswith("Error: The connection to the Dask scheduler was lost")
    assert last_words.count("\n") == 1


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_one_clear_error(capsys, monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        status, out, err = command(capsys, "simulate", "three-lakes", "--scheduler", address)
    assert (status, out) == (2, "")
    assert err.startswith(f"Error: Cannot reach a Dask scheduler at {address}")
    assert err.count("\n") == 1


def test_without_the_extra_the_install_command_is_printed(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = command(capsys, "simulate", "three-lakes", "--scheduler", "")
    assert status == 2
    assert 'pip install ".[cluster]"' in err
