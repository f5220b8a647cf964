"""`sweep` and `sensitivity` as they are typed, and what Ctrl-C or a kill does to a long command."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import pytest

from wakeline.cli import main

PATIENCE = 300
# A test runner in the background may hand down an ignored Ctrl-C.
LAUNCH = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from wakeline.commands import console
console.QUIET_SECONDS = 0
from wakeline.cli import main
main()
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, *capsys.readouterr()

    return run


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def started(line, folder):
    """The command, in a process group of its own as at a terminal. Its messages go to the file `log`."""
    with (folder / "log").open("w") as log:
        command = [sys.executable, "-c", LAUNCH, *line.split()]
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, start_new_session=True)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def stop(process, how):
    """Ctrl-C goes to the whole group, and a kill to the parent alone. Either way, every process must end."""
    children = psutil.Process(process.pid).children(recursive=True)
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    status = process.wait(PATIENCE)
    wait_for(lambda: all(map(is_gone, children)))
    return status


def test_sweep_writes_a_tidy_table_and_plots(run, tmp_path):
    line = "sweep three-lakes --vary spread.pickup=0.1:0.3:3 --vary policy.max_fee=none,5 --policy flat --hold-fees"
    status, out, _ = run(f"{line} --replicates 20 --workers 1 --json")
    table, answer = pd.read_csv(tmp_path / "sweep/sweep.csv"), json.loads(out)
    assert (status, answer["grid"]) == (0, {"spread.pickup": [0.1, 0.2, 0.3], "policy.max_fee": [None, 5]})
    assert table["policy"].tolist() == ["none", "flat", "flat (held)"] * 6
    assert table["gain"].tolist() == pytest.approx([row["gain"] for row in answer["rows"]])
    for plot in ("sweep.png", "loss.png"):
        assert (tmp_path / "sweep" / plot).read_bytes().startswith(b"\x89PNG")
    status, _, err = run(f"{line} --replicates 20 --set days=5")
    assert status == 2
    assert "days (was 12; now 5)" in err


def test_a_failed_point_is_named_and_sets_the_exit_status(run, tmp_path):
    status, out, _ = run("sweep three-lakes --vary spread.hazard=ramp,=$x^$ --policy flat --precision 500 --workers 1")
    assert status == 1
    assert "Point 2 failed (spread.hazard==$x^$)" in out
    table = pd.read_csv(tmp_path / "sweep/sweep.csv")
    assert table["gain"].notna().tolist() == [True, True, False, False]
    assert not table["spread.hazard"].str.startswith("=").any()


def test_sensitivity_ranks_the_keys(run, tmp_path):
    varied = "--vary damages.per_trip=4:4.01 --vary spread.pickup=0.05:0.5:log"
    status, out, _ = run(f"sensitivity three-lakes {varied} --policy flat --hold-fees --samples 16 --workers 1")
    assert status == 0
    assert out.index("spread.pickup") < out.index("damages.per_trip")
    assert pd.read_csv(tmp_path / "sensitivity/sensitivity.csv")["total"][0] < 1e-3
    assert len(pd.read_csv(tmp_path / "sensitivity/samples.csv")) == 16 * 4
    assert (tmp_path / "sensitivity/sensitivity.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "nothing to vary"),
        ("--vary pickup=0.1", "Did you mean 'spread.pickup'"),
        ("--vary spread.pickup", "has no value"),
        ("--vary spread.pickup=", "has no values"),
        ("--vary spread.pickup=0.1:0.2", "has no count"),
        ("--vary spread.pickup=0.1,0.1", "twice"),
        ("--vary spread.pickup=nan", "finite"),
        ("--vary days=1 --vary days=2", "twice"),
        ("--vary days=1:2000:2000 --vary spread.pickup=0:1:2000", "above the limit"),
        ("--vary choice.weights.depth=1", "depth"),
        ("--vary days=5 --policy horizn", "Did you mean 'horizon'"),
        ("--vary days=5 --fees absent.csv", "absent.csv"),
        ("--vary days=5 --engine expected", "'agents' or 'fast'"),
        ("--vary days=5 --precision 0", "above 0"),
        ("--vary seasons=2,3 --hold-fees", "not both"),
    ],
)
def test_bad_input_is_one_message_and_no_folder(run, tmp_path, options, message):
    status, out, err = run(f"sweep three-lakes {options}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not any(tmp_path.iterdir())


def test_without_salib_the_install_command_is_printed(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "SALib.sample.sobol", None)
    status, _, err = run("sensitivity three-lakes --vary days=5:9")
    assert status == 2
    assert 'pip install ".[sensitivity]"' in err


@pytest.mark.slow
def test_after_ctrl_c_and_then_a_kill_the_same_command_gives_the_same_table(run, tmp_path):
    line = "sweep three-lakes --vary spread.pickup=0.1:0.6:60 --policy none --replicates 2000"

    def saved():
        return len(list(tmp_path.glob("sweep/points/[0-9]*.json")))

    for how, expected in [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)]:
        before = saved()
        with started(f"{line} --workers 2", tmp_path) as process:
            wait_for(lambda before=before: saved() > before or process.poll() is not None)
            assert stop(process, how) == expected
        assert "Traceback" not in (tmp_path / "log").read_text()
    finished = saved()
    assert json.loads(run(f"{line} --workers 1 --json")[1])["resumed"] == finished < 60
    run(f"{line} --workers 1 --out whole")
    assert (tmp_path / "sweep/sweep.csv").read_bytes() == (tmp_path / "whole/sweep.csv").read_bytes()


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_ctrl_c_stops_monte_carlo_cleanly(tmp_path, engine):
    def lines():
        return (tmp_path / "log").read_text().splitlines()

    with started(f"simulate region --engine {engine} --replicates 10000000 --workers 2", tmp_path) as process:
        wait_for(lambda: len(lines()) > 1 or process.poll() is not None)
        assert stop(process, signal.SIGINT) == 130, lines()
    assert [line for line in lines() if line and not line.startswith("Simulating")] == ["Stopped."]
