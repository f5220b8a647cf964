"""A fitted file notices when the tables that it came from have changed."""

import shlex
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

import wakeline
from tests.experiments.calibration.planted import history, world
from wakeline.cli import main


@pytest.fixture
def run(capsys):
    def run(command):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(command))
        printed = capsys.readouterr()
        assert ended.value.code == 0, printed.err
        return [line for line in printed.err.splitlines() if "out of date" in line]

    return run


@pytest.fixture
def fitted(run, tmp_path, monkeypatch):
    """With hidden suitability, a fitted file has its own copy of the tables."""
    monkeypatch.chdir(tmp_path)
    changes = {"choice.constant": -5.5, "spread.pressure_weight": 0.1, "spread.pickup": 0.3, "days": 10, "seasons": 6}
    record = history(world(changes=changes | {"spread.lake_variance": 1.0}, lakes=30, boaters=20))
    wakeline.save_scenario(record, "my state")
    assert run("fit 'my state' --from 2002 --fix lake_variance --no-track-record --out fits/fitted.toml") == []
    return Path("fits/fitted.toml")


def mark_a_find(table="my state/lakes.csv"):
    lakes = pd.read_csv(table)
    lakes.loc[lakes["invaded"].idxmin(), ["invaded", "invaded_year"]] = 1, 2005
    lakes.to_csv(table, index=False)


def test_a_command_says_once_that_a_table_has_changed_and_its_refit_takes_in_the_news(run, fitted):
    before = wakeline.load(fitted).on_record.sum()
    assert run(f"simulate {fitted} --engine expected") == []
    mark_a_find()
    (warning,) = run(f"simulate {fitted} --engine expected")
    assert "lakes.csv" in warning
    assert "origins.csv" not in warning
    run(warning.partition("run: wakeline ")[2])
    assert run(f"simulate {fitted} --engine expected") == []
    refitted = wakeline.load(fitted)
    assert (refitted.on_record.sum(), refitted.settings.fit.result.first_year) == (before + 1, 2002)


def test_a_find_marked_in_the_fitted_files_own_copy_warns_that_a_refit_would_lose_it(fitted):
    mark_a_find("fits/fitted-tables/lakes.csv")
    with pytest.warns(wakeline.InputWarning, match="fitted-tables/lakes.csv has changed.* tables of my state/scenario"):
        wakeline.load(fitted)


def test_a_fit_of_a_fit_still_knows_the_first_tables(fitted):
    wakeline.fit(fitted, cuts=[], out="again.toml")
    mark_a_find()
    with pytest.warns(wakeline.InputWarning, match="wakeline fit 'my state/scenario.toml' .* --out again.toml"):
        wakeline.load("again.toml")


def test_other_line_ends_and_missing_originals_are_no_news(fitted):
    lakes = Path("my state/lakes.csv")
    lakes.write_bytes(lakes.read_bytes().replace(b"\n", b"\r\n"))
    with warnings.catch_warnings(action="error", category=wakeline.InputWarning):
        here = wakeline.load(fitted)
        shutil.rmtree("my state")
        assert wakeline.load(fitted).fingerprint == here.fingerprint
