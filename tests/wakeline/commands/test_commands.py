"""The commands that outside scripts rely on: their JSON keys, their errors, and what they leave on disk."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import wakeline

FEES = "season,lake,fee\n1,01,30\n1,03,10\n2,01,closed\n3,01,15\n3,02,5\n"
QUICK = "--engine fast --replicates 200"


@pytest.fixture
def files(cli):
    """three-lakes as files in `mine`, with a fee file."""
    assert cli("example three-lakes --out mine").status == 0
    Path("mine/fees.csv").write_text(FEES)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("figures.results.write_figures_and_report", lambda *given, **named: None)


def snapshot(folder):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_run_compares_three_policies_and_records_how(cli, files):
    result = cli(f"run mine/scenario.toml --out out {QUICK} --seed 3 --figure-format svg --json").json
    forecasts = {name: policy["forecast"] for name, policy in result["policies"].items()}
    assert forecasts.pop("adaptive") is None
    assert forecasts == pytest.approx({"none": 5157.10, "paper": 5157.10, "horizon": 5486.05}, abs=0.005)
    realized = result["policies"]["horizon"]["realized"]
    assert realized["mean"] == pytest.approx(4877.7, abs=4 * realized["se"])
    saved = wakeline.load_results("out")
    assert (saved.record["seed"], saved.record["engine"], saved.record["format_version"]) == (3, "fast", 1)
    assert {"wakeline", "mesa", "numba", "python"} <= set(saved.record["versions"])
    assert set(saved.record["inputs"]["sha256"]) == {
        str(Path("mine", name)) for name in ("scenario.toml", "lakes.csv", "origins.csv")
    }
    assert {"report.html", "spread-map.png", "spread-map.svg", "spread.gif"} <= set(saved.record["files"])
    assert sorted(saved.record["files"]) == sorted(path.name for path in Path("out").iterdir())
    assert saved.tables["seasons"]["season"].max() == 4
    assert wakeline.forecast("mine", "out/fees-horizon.csv").welfare == pytest.approx(5486.05, abs=0.005)


@pytest.mark.parametrize(
    ("engine", "welfare"), [("expected", 4941.42), ("exact", 4550.81), ("agents", 4550.81), ("fast", 4550.81)]
)
def test_simulate(cli, files, engine, welfare):
    result = cli(f"simulate mine --fees mine/fees.csv --engine {engine} --replicates 300 --seed 7 --json").json
    assert (result["engine"], result["seed"], result["lakes"]) == (engine, 7, ["01", "02", "03"])
    assert result["welfare"]["mean"] == pytest.approx(welfare, abs=0.005 + 4 * result["welfare"]["se"])
    assert np.shape(result["invaded"]) == np.shape(result["trips"]) == (4, 3)
    assert result["trips"][1][0] == 0  # closed


def test_optimize_writes_a_closure_as_a_word(cli):
    result = cli("optimize paper-low --out fees.csv --json").json
    assert (result["method"], result["converged"]) == ("horizon", True)
    assert result["iterations"] > 0
    assert result["welfare"] == pytest.approx(-719.44, abs=0.005)
    assert Path("fees.csv").read_text() == "season,lake,fee\n1,B,closed\n"


def test_validate_says_that_the_forecast_misleads(cli, files):
    printed = cli("validate mine --fees mine/fees.csv --engine fast --replicates 20000 --details").out
    assert "on the fast engine" in printed
    assert "It really beats no fee" in printed
    assert "The forecast misleads: it says that the policy loses $216" in printed


def test_run_with_rivals_keeps_its_limits_and_states_them_once(cli, files, no_figures):
    with Path("mine/scenario.toml").open("a") as file:
        file.write('[rivals.boats]\nweight = 3\n[rivals.calm]\nweight = 1\nchanges = { "spread.pickup" = 0 }\n')
    printed = cli(f"run mine --policy horizon --max-fee 4 {QUICK} --details").out
    assert printed.count("up to $4") == 1
    assert "Knowing which rival is true before acting would be worth $" in printed
    assert wakeline.read_fees("results/fees-horizon.csv", "mine").fees.max() == 4
    alone = cli(f"validate mine --fees mine/fees.csv --rival calm {QUICK} --json").json
    assert "rivals" not in alone
    assert alone["policies"]["fees"]["forecast_lakes_invaded"] == pytest.approx(3 - 2 * (1 + np.exp(-4)) ** -4)


def test_explain_adds_up(cli):
    result = cli("explain three-lakes --lake 01 --json").json
    assert result["gain"] == pytest.approx(5486.05 - 5157.10, abs=0.01)
    assert [row["season"] for row in result["fees"]] == [1, 2, 3, 4]
    assert all(row["fee"] == pytest.approx(row["spreads"] + row["receives"] + row["rest"]) for row in result["fees"])


@pytest.mark.parametrize(
    "command",
    [
        "simulate mine --engine expected",
        f"simulate mine {QUICK}",
        "optimize mine --max-fee 5",
        "explain mine",
        f"validate mine --policy flat {QUICK}",
    ],
)
def test_names_are_printed_as_text(cli, files, command):
    scenario = Path("mine/scenario.toml")
    scenario.write_text(scenario.read_text().replace("Three lakes", "[bold]Mällé[/] :smile:"), encoding="utf-8")
    ended = cli(command)
    assert ended.status == 0
    assert ended.out.startswith("[bold]Mällé[/] :smile:: 3 lakes, 10 boaters, 4 seasons.")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("scenario.toml", "pickup", "pikcup", "unknown key 'spread.pikcup'. Did you mean 'spread.pickup'?"),
        ("scenario.toml", "pickup = 0.2", "pickup = 1.2", "'spread.pickup' is 1.2"),
        ("scenario.toml", "lakes.csv", "ponds.csv", "ponds.csv, which is missing"),
        ("scenario.toml", "days = 12", "days 12", "line 3"),
        ("lakes.csv", "\n02,", "\n01,", "row 3: duplicate id '01'"),
        ("fees.csv", "1,03,10", "1,03,-10", "row 3: fee is '-10'"),
        ("fees.csv", "1,03,10", "1,09,10", "'09'"),
        ("fees.csv", "1,03,10", "5,03,10", "row 3: season is '5'"),
    ],
)
def test_a_bad_file_gets_one_message(cli, files, file, old, new, message):
    path = Path("mine", file)
    path.write_text(path.read_text().replace(old, new))
    ended = cli("validate mine --fees mine/fees.csv --out out --json")
    lines = 2 if "not valid TOML" in ended.err else 1  # the quoted line, and then its cure
    assert (ended.status, ended.out, ended.err.count("\n")) == (2, "", lines)
    assert file in ended.err
    assert message in ended.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run nowhere.toml", "no such scenario"),
        ("run three-lakes --replicates 0", "replicates is 0"),
        ("run three-lakes --seed -1", "seed is -1"),
        ("run three-lakes --workers 0", "workers"),
        ("run three-lakes --policy horizn", "Did you mean 'horizon'?"),
        ("run three-lakes --policy horizon:max_fee=-2", "max_fee is -2"),
        ("run three-lakes --figure-format bmp", "bmp"),
        ("run three-lakes --set spread.pickup", "KEY=VALUE"),
        ("run three-lakes --draw-parameters", "fit"),
        ("run three-lakes --rival drift", "no rival 'drift'"),
        ("run region --policy tuned-for-drfit", "Did you mean 'drift'?"),
        ("run region --where county=North", "East, West"),
        ("validate three-lakes --policy flat --boater loyl", "Did you mean 'loyal'?"),
        ("validate three-lakes --policy flat --boater loyal --engine fast", "fast engine cannot"),
        ("validate three-lakes", "nothing to validate"),
        ("validate three-lakes --fees absent.csv", "absent.csv"),
        ("simulate three-lakes --engine quick", "Unknown engine"),
        ("simulate three-lakes --engine expected --policy two-tier-adaptive", "no fixed fees"),
        ("simulate region --engine exact", "at most 10 lakes"),
        ("optimize region --inspect alone --budget -1", "budget is -1"),
        ("optimize three-lakes --out .", "is a folder"),
        ("explain three-lakes --lake 9", "Unknown lake"),
        ("benchmark --part engine", "Did you mean 'engines'?"),
    ],
)
def test_a_bad_option_gets_one_message(cli, command, message):
    ended = cli(command)
    assert (ended.status, ended.out) == (2, "")
    assert message in ended.err.splitlines()[-1]
    assert not list(Path().iterdir())


def test_a_second_run_keeps_the_first(cli, no_figures):
    cli(f"run three-lakes {QUICK} --policy flat")
    Path("results/notes.txt").write_text("mine")
    first = wakeline.load_results("results")
    assert "moved to" in cli(f"run three-lakes {QUICK} --seed 1").out
    assert wakeline.load_results("results").record["seed"] == 1
    assert wakeline.load_results("results/earlier-1").record == first.record
    assert not Path("results/fees-flat.csv").exists()
    assert Path("results/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("fault", [KeyboardInterrupt, OSError("disk full")])
@pytest.mark.parametrize("out", ["results", "fresh"])
def test_a_broken_run_leaves_everything_as_it_was(cli, no_figures, monkeypatch, fault, out):
    def fail(*given):
        raise fault

    cli(f"run three-lakes {QUICK} --policy horizon")
    before = snapshot(".")
    monkeypatch.setattr("wakeline.saving.write_record", fail)
    assert cli(f"run three-lakes {QUICK} --policy horizon --seed 1 --out {out}").status in (2, 130)
    assert snapshot(".") == before
    assert [path.name for path in Path().iterdir()] == ["results"]


def test_help_loads_no_heavy_library():
    script = "import sys, wakeline.cli; print(*{'numpy', 'pandas', 'mesa', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"
