"""Commands and calls never write over their inputs, and never lose a finished run."""

import errno
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import pytest

import wakeline
from abm.basics.errors import InputError, InputWarning

QUICK = "--engine fast --replicates 20 --workers 1"


@pytest.fixture
def mine(cli, monkeypatch):
    """A scenario's folder, which must be the same afterwards. No figures are drawn."""
    monkeypatch.setattr("figures.results.write_figures_and_report", lambda *given, **named: None)
    folder = shutil.copytree(wakeline.load("three-lakes").path.parent, Path("m"))
    before = {file: file.read_bytes() for file in folder.absolute().iterdir()}
    yield folder
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("file", ["lakes.csv", "scenario.toml", "../m/origins.csv"])
def test_fees_do_not_replace_a_scenarios_file(cli, mine, file):
    ended = cli(f"optimize m --out m/{file}")
    assert (ended.status, ended.err.count("\n")) == (2, 1)
    assert "one of the inputs" in ended.err
    with pytest.raises(InputError, match="one of the inputs"):
        wakeline.write_fees(None, wakeline.load(mine), mine / file)


def test_inputs_stay_protected_from_another_folder_and_under_a_rival(cli, mine, monkeypatch):
    (mine / "other.csv").write_bytes((mine / "lakes.csv").read_bytes())
    scenario = wakeline.load("m", {"rivals.b": {"weight": 1, "changes": {"tables.lakes": "other.csv"}}})
    monkeypatch.chdir(mine)
    for own in (scenario, scenario.rival("b")):
        for file in ("lakes.csv", "other.csv"):
            with pytest.raises(InputError, match="one of the inputs"):
                wakeline.write_fees(None, own, file)


def test_a_rerun_keeps_the_fee_file_that_it_reads(cli, mine):
    cli(f"run m --policy flat {QUICK}")
    again = f"validate m --fees results/fees-flat.csv --out results {QUICK}"
    assert [cli(again).status for _ in range(2)] == [0, 0]
    assert list(wakeline.load_results("results").record["policies"]) == ["none", "fees-flat"]
    assert "fees-flat" in wakeline.load_results("results/earlier-1").tables


def test_results_go_beside_an_input_of_the_same_name(cli, mine):
    ended = cli(f"validate m --fees m/fees.csv --out m {QUICK} --json")
    assert Path(ended.json["out"]).resolve() == (mine / "new-1").resolve()
    assert "it is an input" in ended.err
    assert "policies" in wakeline.load_results(mine / "new-1").tables


def test_a_failing_figure_costs_no_table(mine, monkeypatch):
    def fail(*given, **named):
        raise RuntimeError("latex could not be found\nand more")

    monkeypatch.setattr("figures.results.write_figures_and_report", fail)
    monkeypatch.setattr("figures.studies.sweep_figure", fail)
    with pytest.warns(InputWarning, match=r"\(RuntimeError: latex could not be found\)"):
        wakeline.run(mine, ["flat"], out="results", engine="fast", replicates=20, workers=1)
    assert "policies" in wakeline.load_results("results").tables
    with pytest.warns(InputWarning, match="latex"):
        wakeline.sweep(mine, {"days": [3]}, "none", out="sweep", replicates=20, workers=1)
    assert Path("sweep/sweep.csv").is_file()


def turned_into_another_error():
    with suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    raise SystemError("as numba does")


def swallowed():
    class Finalizer:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    Finalizer()
    for _ in range(6000):
        time.sleep(0.01)


@pytest.mark.parametrize("work", [turned_into_another_error, swallowed])
def test_ctrl_c_is_one_line_whatever_becomes_of_it(cli, monkeypatch, work):
    monkeypatch.setattr("wakeline.commands.options.open_scenario", lambda *_: work())
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a runner in the background ignores it
    try:
        ended = cli("simulate three-lakes")
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (ended.status, ended.err) == (130, "Stopped.\n")


def test_a_report_that_fills_the_disk_is_not_published_and_the_command_fails(cli, monkeypatch):
    def fill_the_disk(path, text, *given, write_text=Path.write_text, **named):
        if path.suffix != ".html":
            return write_text(path, text, *given, **named)
        write_text(path, text[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("figures.results.save_figure", lambda *given, **named: None)
    monkeypatch.setattr("figures.results.write_animation", lambda *given, **named: None)
    monkeypatch.setattr(Path, "write_text", fill_the_disk)
    ended = cli(f"run three-lakes --policy flat {QUICK}")
    assert ended.status == 1
    assert "report.html: No space left" in ended.err
    saved = wakeline.load_results("results")
    assert "policies" in saved.tables
    assert saved.record["files"] == sorted(file.name for file in Path("results").iterdir())
    assert not list(Path().rglob("*.html"))


def test_one_worker_starts_no_process(cli, monkeypatch):
    for start in ("os.fork", "multiprocessing.process.BaseProcess.start"):
        monkeypatch.setattr(start, lambda *_: pytest.fail("a process was started"), raising=False)
    assert cli(f"run three-lakes --policy flat {QUICK}").status == 0
    assert Path("results/report.html").is_file()


@pytest.mark.parametrize("out", ["loop", "loop/out", "x" * 300], ids=["loop", "in a loop", "long"])
@pytest.mark.parametrize(
    "command",
    [
        "run three-lakes",
        "sweep three-lakes --vary days=2,3",
        "example three-lakes",
        "lessons",
        "new --lakes lakes.csv --origins origins.csv",
    ],
)
def test_an_impossible_folder_is_one_line(cli, command, out):
    Path("loop").symlink_to("loop")
    ended = cli(f"{command} --out {out}")
    assert (ended.status, ended.err.count("\n")) == (2, 1)
    assert "Cannot write" in ended.err


@pytest.mark.parametrize("command", ["simulate", "scores", "simulate three-lakes --policy"])
def test_an_input_whose_name_is_too_long_is_one_line(cli, command):
    ended = cli(f"{command} {'x' * 300}")
    assert (ended.status, ended.err.count("\n")) == (2, 1)
