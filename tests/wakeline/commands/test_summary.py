"""What `run` prints for a reader in a hurry."""

import re

import pytest

import wakeline
from figures.report import answers, tables
from tests.builders import build
from tests.experiments.validation.made_up import Result, comparison, under_rivals
from wakeline.commands.summary_text import print_summary

QUICK = "--engine fast --replicates 200 --workers 1"


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("figures.results.write_figures_and_report", lambda *given, **named: None)


def row(text, label):
    return re.split(r"\s{2,}", next(line for line in text.splitlines() if line.startswith(f" {label} ")).strip())[1:]


def test_the_demo_fits_one_screen_and_its_table_holds_the_jsons_figures(cli):
    printed = cli(f"run demo {QUICK}").out
    assert len(printed.splitlines()) <= 25
    assert max(map(len, printed.splitlines())) <= 100
    assert "agents" not in printed
    paper = cli(f"run demo {QUICK} --json").json["policies"]["paper"]
    assert row(printed, "The paper's fees") == [
        f"{paper['forecast_lakes_invaded']:.1f}",
        f"{paper['lakes_invaded']['mean']:.1f}",
        f"+${paper['forecast_gain'] / 1e6:.2f}M",
        f"+${paper['gain']['mean'] / 1e6:.2f}M ± ${(paper['gain']['high'] - paper['gain']['mean']) / 1e6:.2f}M",
    ]


def test_rivals_are_explained_before_they_are_used(cli):
    lines = cli(f"run region --set seasons=4 {QUICK}").out.splitlines()
    assert len(lines) <= 35
    assert max(map(len, lines)) <= 100
    assert next(line for line in lines if "drift" in line).startswith("  drift (weight 50%): boats bring")


def test_a_plan_of_inspections_does_not_speak_of_fees(cli):
    printed = cli(f"run demo --hours 300 --details {QUICK}").out
    assert not re.search("fee|revenue", printed, re.IGNORECASE)


def test_the_agents_are_named_when_they_ran_and_can_be_watched(cli):
    printed = cli("run three-lakes --engine agents --replicates 5 --workers 1").out
    assert "on the Mesa agents" in printed
    assert "wakeline watch three-lakes" in printed


def test_one_of_two_policies_that_come_out_the_same_is_shown(capsys):
    print_summary(comparison(a=Result(200), twin=Result(200), bad=Result(-90, 1), rule=Result(30, 1, reacts=True)))
    printed = capsys.readouterr().out
    assert "\n twin " not in printed
    assert "“twin” comes out the same as “a”" in printed
    assert row(printed, "rule") == ["2.0", "+$30 ± $1.97"]
    assert "Also better than no fee: “rule”. Worse than no fee: “bad”." in " ".join(printed.split())


@pytest.mark.parametrize(("forecast", "is_called_out"), [(1050, False), (1200, True)])
def test_a_gap_is_called_out_when_it_is_large_and_not_when_it_is_merely_sure(capsys, forecast, is_called_out):
    print_summary(comparison(a=Result(1000, 1, forecast_gain=forecast)))
    assert ("far off" in capsys.readouterr().out) == is_called_out


def test_with_rivals_the_table_has_weighted_means_and_each_rivals_gain(capsys):
    print_summary(under_rivals((1, 3), a=(Result(400, forecast_gain=800), Result(-20))))
    assert row(capsys.readouterr().out, "a")[2:] == ["+$185", "+$85", "+$400", "-$20"]


@pytest.mark.parametrize("gain", [1_542_000, 172_210_000, 1_996_700_000])
def test_the_verdict_and_the_table_write_a_gain_alike(capsys, gain):
    print_summary(comparison(a=Result(gain)))
    printed = capsys.readouterr().out
    assert f"gains {row(printed, 'a')[-1].removeprefix('+')}," in printed


def test_a_policy_that_reacts_is_not_said_to_have_a_forecast(capsys):
    print_summary(comparison(a=Result(200), rule=Result(30, 1, reacts=True)))
    printed = " ".join(capsys.readouterr().out.split())
    assert "was forecast" not in printed
    assert "a policy that reacts has none" in printed


@pytest.mark.parametrize("count", [3, 4])
def test_rivals_with_long_names_and_many_twins_fit_the_screen(capsys, count):
    changes = {"seasons": 3, "policy.max_fee": 30, "damages.per_home": 10_000}
    for number, name in enumerate(["no-boats-at-all", "streams-and-birds", "anglers-bait-buckets", "unknown"][:count]):
        spread = {"spread.pressure_weight": 0.15 * number, "spread.background": 0.3 / (1 + number)}
        changes[f"rivals.{name}"] = {"weight": 1 / count, "changes": spread}
    scenario = build(changes, origins={"id": ["north", "south"], "boaters": [12, 9]})
    print_summary(wakeline.run(scenario, engine="fast", replicates=30, workers=1))
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) <= 33  # the command adds two
    assert len(row(printed, "Fees set lake by lake")) == 5  # on one line, which ends with its worst gain


def test_the_report_counts_the_lakes_as_the_terminal_does(capsys):
    scenario = build({"spread.pressure_weight": 0.2})
    results = wakeline.validate(scenario, {"toll": wakeline.Schedule.of(scenario, 5)}, replicates=3, workers=1)
    run = results.policies["toll"].simulation
    count = f"{run.invaded_by_replicate.mean():.1f}"
    assert f"{run.risk[-1].sum():.1f}" != count  # the other estimate of it
    print_summary(results)
    assert row(capsys.readouterr().out, "toll")[1] == count
    assert tables.policies(results).rows[1][2].text == count
    assert answers.cards(results, "toll")[1].figure == count


def test_the_report_warns_of_the_forecast_when_the_advised_policy_has_none():
    results = comparison(fixed=Result(1000, 1, forecast_gain=1500), rule=Result(2000, 1, reacts=True))
    assert "far off for “fixed”" in answers.beside_the_headline(results, "rule")[-1]
