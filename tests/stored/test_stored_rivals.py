"""What the second release wrote with its new keys still opens, and still means the same. Never edit the sample.

Its five made-up lakes have three fleets, one-way links, inspectors on a wage, and two rivals of unequal weight that
disagree on both policies. Its results are also a record of the numbers that one seed gives on each engine.
"""

import json
import re
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import wakeline
from wakeline.cli import main

SAMPLE = Path(__file__).with_name("format-1-rivals")
RESULTS = {"results": None, "results-one-rival": "boats"}
TABLES = {
    "policies": "table",
    "rivals": "rivals_table",
    "differences": "differences",
    "lake-risk": "lakes",
    "seasons": "seasons",
    "costs": "costs",
    "who-pays": "who_pays",
    "roster": "roster",
}
WORDS = ("headline", "sentences", "label")
# That release allowed too little for rare invasions, which shows in these 30 replicates. Their standard errors have
# been corrected upward, and with them the intervals and the verdicts on the forecast.
CORRECTED = "results-one-rival"
RESTS_ON_ERRORS = re.compile(r"((^|[/_])(se|low|high)|/verdict/forecast)$")
ABOUT_THE_FOLDER = ("format_version", "command", "inputs", "versions", "files")


def read_json(name):
    return json.loads((SAMPLE / name).read_text(encoding="utf-8"))


def read_csv(name):
    return pd.read_csv(SAMPLE / name, dtype={"lake": str})


def figures(value, way=""):
    """Every figure and verdict in some JSON, by the way to it. Sentences may be reworded, so they are left out."""
    if not isinstance(value, dict | list | tuple):
        return {way: value}
    flat = {}
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        if key not in WORDS:
            flat |= figures(inner, f"{way}/{key}")
    return flat


def assert_same_figures(today, saved, but=None):
    expected = {
        way: pytest.approx(value, rel=1e-7, abs=1e-7) if isinstance(value, float) else value
        for way, value in figures(saved).items()
        if not (but and but.search(way))
    }
    today = figures(today)
    assert {way: today.get(way, "gone") for way in expected} == expected


def assert_same_numbers(table, saved, name, tolerance=1e-7):
    assert len(table) == len(saved), name
    for column in saved.select_dtypes("number").dropna(axis=1, how="all"):
        expected = pytest.approx(saved[column].to_numpy(), rel=1e-7, abs=tolerance, nan_ok=True)
        assert table[column].to_numpy() == expected, f"{name}: {column}"


@pytest.fixture(scope="module", params=RESULTS)
def rerun(request):
    """A folder of results, and the same comparison made again."""
    record = read_json(f"{request.param}/record.json")
    scenario = wakeline.load(SAMPLE / "scenario", rival=RESULTS[request.param])
    policies = {name: SAMPLE / f"scenario/{name}.csv" for name in ("fees", "inspections")}
    options = {key: record[key] for key in ("engine", "replicates", "seed")}
    return request.param, wakeline.validate(scenario, policies, workers=1, **options)


def test_the_same_seed_gives_the_figures_and_verdicts_of_the_record(rerun):
    folder, comparison = rerun
    record = read_json(f"{folder}/record.json")
    saved = {key: value for key, value in record.items() if key not in ABOUT_THE_FOLDER}
    assert_same_figures(comparison.to_dict(), saved, but=RESTS_ON_ERRORS if folder == CORRECTED else None)

    today = figures(comparison.to_dict())
    for way, error in figures(saved).items():
        if way.endswith("/se"):
            assert today[way] >= error * (1 - 1e-7), way


def test_the_same_seed_gives_each_saved_replicate(rerun):
    folder, comparison = rerun
    for policy, saved in read_csv(f"{folder}/replicates.csv").groupby("policy"):
        run = comparison.policies[policy].simulation
        assert_same_numbers(run.outcomes().assign(welfare_estimate=run.welfare_estimates), saved, policy)


def test_the_same_seed_gives_the_saved_tables(rerun):
    folder, comparison = rerun
    for name, method in TABLES.items():
        if name == "rivals" and RESULTS[folder]:
            continue
        saved = read_csv(f"{folder}/{name}.csv")
        if "weighted_gain" in saved:  # these weighed all the rivals too, though their rows' gains were under one
            saved = saved.rename(columns={key: f"weighted_{key}" for key in ("chance_of_gain", "break_even_per_home")})
        if folder == CORRECTED and name in ("policies", "differences"):
            saved = saved.drop(columns=filter(RESTS_ON_ERRORS.search, saved.columns))
        assert_same_numbers(getattr(comparison, method)(), saved, name)


@pytest.mark.parametrize("folder", RESULTS)
def test_results_open_whole(folder):
    results = wakeline.load_results(SAMPLE / folder)
    assert results.record == read_json(f"{folder}/record.json")
    assert set(results.tables) == {file.stem for file in (SAMPLE / folder).glob("*.csv")}
    for name, table in results.tables.items():
        saved = read_csv(f"{folder}/{name}.csv")
        assert list(table) == list(saved)
        assert_same_numbers(table, saved, name)
        for column in {"policy", "rival", "lake"} & set(saved):
            assert table[column].tolist() == saved[column].tolist()


def test_a_scenario_keeps_every_key_and_its_fingerprint_when_opened_and_saved(tmp_path):
    written = tomllib.loads((SAMPLE / "scenario/scenario.toml").read_text(encoding="utf-8"))
    scenario = wakeline.load(SAMPLE / "scenario")
    assert scenario.fingerprint == read_json("results/record.json")["inputs"]["fingerprint"]

    wakeline.save_scenario(scenario, tmp_path / "again")
    again = wakeline.load(tmp_path / "again")
    assert again.fingerprint == scenario.fingerprint
    assert again.rival_weights == pytest.approx({"boats": 0.7, "drift": 0.3})
    for section in ("fleets", "spread", "damages", "policy", "rivals"):
        assert_same_figures(again.settings.model_dump()[section], written[section])


def test_saved_inspections_give_the_roster_that_was_saved_with_them():
    policies = {"saved": SAMPLE / "scenario/inspections.csv"}
    comparison = wakeline.validate(SAMPLE / "scenario", policies, engine="fast", replicates=2, workers=1)
    roster, saved = comparison.roster(), read_csv("scenario/roster.csv")
    assert roster["lake"].tolist() == saved["lake"].tolist()
    assert_same_numbers(roster, saved, "roster", tolerance=0.005)


@pytest.mark.parametrize(("rival", "column"), [("boats", "withstood"), ("drift", "withstood_2")])
def test_a_fit_keeps_what_each_lake_withstood_under_each_rival(rival, column):
    scenario = wakeline.load(SAMPLE / "fit/fitted.toml", rival=rival)
    assert scenario.withstood == pytest.approx(read_csv("fit/fitted-tables/lakes.csv")[column].to_numpy())

    forecast, saved = wakeline.forecast(scenario), read_json("fit/forecasts.json")[rival]
    assert forecast.welfare == pytest.approx(saved["welfare"], rel=1e-9)
    assert forecast.invaded.sum(axis=1) == pytest.approx(saved["lakes_invaded"], rel=1e-9)


def test_a_fit_keeps_its_draws_and_track_record():
    written = tomllib.loads((SAMPLE / "fit/fitted.toml").read_text(encoding="utf-8"))
    opened = wakeline.load(SAMPLE / "fit/fitted.toml").settings.model_dump()
    assert written["fit"]["result"]["track_record"]
    for section in ("fit", "rivals"):
        assert_same_figures(opened[section], written[section])


def test_saved_games_get_the_scores_that_they_got(tmp_path, capsys):
    games = shutil.copytree(SAMPLE / "games", tmp_path / "games")
    with pytest.raises(SystemExit) as ended:
        main(["scores", str(games), "--out", str(tmp_path / "class.png"), "--json"])
    assert not ended.value.code
    printed = json.loads(capsys.readouterr().out)
    assert Path(printed["chart"]).is_file()

    for game, saved in zip(printed["games"], read_json("scores.json"), strict=True):
        assert game["optimizer"] >= saved.pop("optimizer") - saved["margin"]  # a better search may gain more
        assert_same_figures(game, saved)
