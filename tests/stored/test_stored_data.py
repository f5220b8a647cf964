"""Stored data keeps opening. Each folder here is a sample that one format's release wrote: never edit it."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wakeline
from abm.scenario.uncertainty import ParameterDraws
from experiments.studies import identity


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format-[0-9]")), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_a_scenario_and_its_fees_give_the_forecast_that_was_saved(stored):
    saved = json.loads((stored / "results/record.json").read_text(encoding="utf-8"))["policies"]["fees"]["forecast"]
    for fees in ("scenario/fees.csv", "results/fees.csv"):
        assert wakeline.forecast(stored / "scenario", stored / fees).welfare == pytest.approx(saved, rel=1e-9)


def test_results_open_whole(stored):
    tables = wakeline.load_results(stored / "results").tables
    assert set(tables) == {file.stem for file in (stored / "results").glob("*.csv")}
    for name, table in tables.items():
        plain = pd.read_csv(stored / f"results/{name}.csv", dtype={"lake": str})
        assert (list(table), len(table)) == (list(plain), len(plain))
        for column in plain.select_dtypes("number").dropna(axis=1, how="all"):
            assert table[column].to_numpy() == pytest.approx(plain[column].to_numpy(), nan_ok=True)
    assert set(tables["lake-risk"]["lake"]) == {"01", "02", "03"}


def test_a_fit_keeps_its_estimate_and_draws(stored):
    saved = tomllib.loads((stored / "fit/fitted.toml").read_text(encoding="utf-8"))
    key = saved["fit"]["result"]["keys"]["spread.pressure_weight"]
    scenario = wakeline.load(stored / "fit/fitted.toml")
    assert scenario.settings.spread.pressure_weight == key["estimate"]
    drawn = {
        ParameterDraws(scenario).scenario(np.random.default_rng(n)).settings.spread.pressure_weight for n in range(5)
    }
    assert len(drawn) > 1
    assert drawn <= set(key["draws"])


def test_a_sweep_gives_its_saved_points(stored, monkeypatch):
    # Studies refuse to mix the points of two versions, so this one stands in for the version that wrote them.
    writer = json.loads((stored / "sweep/study.json").read_text(encoding="utf-8"))["identity"]["wakeline version"]
    monkeypatch.setattr(identity, "version", lambda _: writer)
    saved = pd.read_csv(stored / "sweep/sweep.csv")
    written = {file: file.stat().st_mtime_ns for file in (stored / "sweep/points").iterdir()}
    study = wakeline.sweep(stored / "scenario", {"spread.pickup": [0.1, 0.4]}, replicates=30, out=stored / "sweep")
    assert study.table()["gain"].to_numpy() == pytest.approx(saved["gain"].to_numpy())
    assert {file: file.stat().st_mtime_ns for file in written} == written
