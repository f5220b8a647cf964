"""Sweeps: their numbers, their failures, and resuming them."""

import json
import linecache
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import wakeline
from abm.basics.errors import InputError, InputWarning
from abm.scenario.fees import Schedule
from abm.scenario.ranges import Range
from abm.scenario.settings import known_keys
from experiments.studies.grid import steps
from experiments.studies.user_code import digest
from figures.studies import sweep_curves, sweep_figure
from tests.builders import build
from tests.experiments.studies.calls import sweep

SCENARIO = build()
FEES = {"fees": Schedule.of(SCENARIO, [8, 0, 0])}
GRID = {"spread.pickup": [0.1, 0.4, 0.7]}
QUICK = {"replicates": 20, "workers": 1}


def rows_of(result, policy):
    return result.table().query("policy == @policy").reset_index(drop=True)


def test_each_row_is_what_validation_gives_at_its_point():
    grid = {"spread.pickup": [0.1, 0.6], "welfare": ["social", "logsum"]}
    table = sweep(SCENARIO, grid, ["flat"], seed=4, **QUICK).table()
    assert len(table) == 8
    assert table.columns.is_unique
    for (pickup, welfare), rows in table.groupby(["spread.pickup", "welfare_measure"]):
        alone = wakeline.validate(
            build({"spread.pickup": pickup, "welfare": welfare}), "flat", engine="fast", seed=4, **QUICK
        ).table()
        pd.testing.assert_frame_equal(rows[alone.columns].reset_index(drop=True), alone, check_exact=True)


def test_every_key_of_the_model_can_be_swept():
    sections = {"tables", "choice", "spread", "damages", "policy", "fit", "assumed", "fleets", "rivals", "ranges"}
    keys = [
        key
        for key in known_keys()
        if key not in sections and not key.startswith(("tables.", "fit.", "fleets.", "rivals."))
    ]
    values = {key: SCENARIO.settings.value(key) for key in keys if not key.endswith("weights")}
    values |= {"choice.weights.homes": 0.1, "spread.weights.log(homes)": 0.2}
    result = sweep(SCENARIO, {key: [value] for key, value in values.items()}, FEES, **QUICK)
    assert result.table().columns.is_unique
    assert rows_of(result, "fees")["forecast_welfare"][0] == wakeline.forecast(build(values), FEES["fees"]).welfare


def test_a_fleets_keys_can_be_swept():
    origins = {"id": ["north", "south"], "boaters": [3, 2], "fleet": ["", "anglers"]}
    scenario = build({"fleets.anglers.constant": 0.5}, origins=origins)
    result = sweep(
        scenario, {"fleets.anglers.pickup": [0.1, 0.9], "fleets.anglers.weights.homes": [0.2]}, FEES, **QUICK
    )
    expected = [wakeline.forecast(scenario.with_values(point)).welfare for point in result.points]
    assert rows_of(result, "none")["forecast_welfare"].tolist() == expected
    assert expected[0] > expected[1]
    with pytest.raises(InputError, match=r"Did you mean 'fleets\.anglers\.range_km'"):
        sweep(scenario, {"fleets.angler.range_km": [1, 2]})


@pytest.mark.parametrize(
    ("grid", "reason"),
    [
        ({"name": ["a", "b"]}, "how results are shown"),
        ({"fit.trips_per_boat": [2, 4]}, "never fitted"),
        ({"policy.inspection_cost": [1, 2]}, "none of the policies inspects"),
        ({"policy.max_fee": [1, 2]}, "no policy is optimized"),
    ],
)
def test_a_key_that_nothing_reads_is_refused(grid, reason):
    with pytest.raises(InputError, match=f"'{next(iter(grid))}' would change nothing, as .*{reason}"):
        sweep(SCENARIO, grid, FEES, **QUICK)


def test_a_key_that_changed_nothing_is_named():
    with pytest.warns(InputWarning, match="'spread.link_weight' changed nothing") as warned:
        sweep(SCENARIO, {"spread.link_weight": [0, 1], "days": [3, 4]}, FEES, **QUICK)
    assert len(warned) == 1


@pytest.mark.filterwarnings("error")
def test_a_key_that_acts_only_with_another_is_not_named():
    grid = {"spread.pickup": [0.5, 0], "spread.pressure_weight": [0, 0.5]}
    assert rows_of(sweep(SCENARIO, grid, FEES, **QUICK), "none")["forecast_welfare"].nunique() == 2


def test_held_fees_lose_what_the_exact_solver_says():
    base, truths = wakeline.load("three-lakes"), [0.2, 0.6]
    result = sweep(base, {"spread.pickup": truths}, ["flat"], hold_fees=True, replicates=4000, workers=1)
    held, (same, wrong) = wakeline.optimize(base, "flat"), rows_of(result, "flat (held)").itertuples()
    assert (same.loss, same.forecast_loss) == (0, 0)
    truth = base.with_values({"spread.pickup": 0.6})
    exact = wakeline.solve_exactly(truth, "flat").welfare - wakeline.solve_exactly(truth, held).welfare
    assert abs(wrong.loss - exact) < 4 * wrong.loss_se < abs(exact)
    assert wrong.forecast_loss > 0


def test_held_fees_are_cut_to_a_varied_cap():
    base = wakeline.load("three-lakes")
    fees = wakeline.optimize(base).schedule.fees
    caps = [fees.max() / 3, fees.max() * 2]
    with pytest.warns(InputWarning, match="At 1 point held fees were above the cap"):
        held = rows_of(sweep(base, {"policy.max_fee": caps}, hold_fees=True, **QUICK), "horizon (held)")
    assert held["cut_to_cap"].tolist() == [True, False]
    assert held["limits_broken"].tolist() == ["", ""]
    expected = [wakeline.forecast(base, Schedule.of(base, np.minimum(fees, cap))).welfare for cap in caps]
    assert held["forecast_welfare"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("policy", "key", "values", "limit"),
    [
        ("inspect:hours=20", "policy.ramp_hours", [12, 9], "hours"),
        ("inspect:hours=20", "policy.least_shift", [21, 0], "least_shift"),
        ("inspect", "policy.inspection_budget", [3, 9], "budget"),
        ("inspect", "choice.constant", [1, -1], "budget"),
        ("two-tier-adaptive", "policy.max_fee", [1, None], "max_fee"),
    ],
)
def test_a_held_policy_that_breaks_a_points_limit_says_so(policy, key, values, limit):
    prices = {"policy.inspection_cost": 1, "policy.inspection_budget": 5, "policy.inspection_efficacy": 0.9}
    base = build(prices | {"policy.ramp_hours": 10, "policy.least_shift": 0})
    with pytest.warns(InputWarning, match=rf"At 1 point .* breaks a limit \({limit}\)"):
        result = sweep(base, {key: values}, [policy], hold_fees=True, **QUICK)
    assert rows_of(result, f"{policy} (held)")["limits_broken"].tolist() == [limit, ""]


def test_the_users_own_fees_are_not_cut_but_the_cap_is_named():
    with pytest.warns(InputWarning, match="'fees' breaks a limit"):
        rows = rows_of(sweep(SCENARIO, {"policy.max_fee": [5, 8]}, FEES | {"flat": "flat"}, **QUICK), "fees")
    assert rows["limits_broken"].tolist() == ["max_fee", ""]
    assert rows["gain"].nunique() == 1


def test_precision_sets_each_points_replicates():
    rows = rows_of(sweep(SCENARIO, {"damages.per_home": [100, 400]}, FEES, precision=4, workers=1), "fees")
    assert (rows["gain_high"] - rows["gain"] <= 4).all()
    assert rows["replicates"][1] > 4 * rows["replicates"][0]
    with pytest.warns(InputWarning, match="At 2 points the replicates ran out"):
        sweep(SCENARIO, {"damages.per_home": [100, 400]}, FEES, precision=0.1, replicates=300, workers=1)


def test_a_failing_point_is_reported_and_loses_no_others():
    def rule(season, invaded):
        return [1.0, 2.0][season - 1]

    result = sweep(SCENARIO, {"seasons": [1, 3, 0, 2]}, [rule], **QUICK)
    assert result.failures()["seasons"].tolist() == [3, 0]
    assert result.failures()["error"][0].startswith("IndexError")
    assert "'seasons' is 0" in result.failures()["error"][1]
    assert rows_of(result, "rule")["gain"].notna().tolist() == [True, False, False, True]


@pytest.mark.slow
def test_a_point_that_kills_its_process_loses_no_others():
    def rule(season, invaded):
        return os._exit(1) if season == 3 else 1.0

    result = sweep(SCENARIO, {"seasons": [1, 3, 2]}, [rule], replicates=20, workers=2)
    assert "process died" in result.failures().set_index("seasons")["error"][3]
    alone = sweep(SCENARIO, {"seasons": [1, 2]}, [rule], **QUICK)
    assert rows_of(result, "rule")["gain"].dropna().tolist() == rows_of(alone, "rule")["gain"].tolist()


def test_an_interrupted_sweep_resumes_to_the_same_table(tmp_path):
    def interrupt(label, done, total):
        if (label, done) == ("Running points", 2):
            raise KeyboardInterrupt

    arguments, options = (SCENARIO, GRID, ["flat"]), {"hold_fees": True, **QUICK}
    with pytest.raises(KeyboardInterrupt):
        sweep(*arguments, out=tmp_path, progress=interrupt, **options)
    resumed = sweep(*arguments, out=tmp_path, **options)
    assert resumed.resumed == 2
    pd.testing.assert_frame_equal(resumed.table(), sweep(*arguments, **options).table(), check_exact=True)


def test_damaged_and_foreign_points_are_run_again(tmp_path):
    first = sweep(SCENARIO, GRID, FEES, out=tmp_path / "a", **QUICK)
    sweep(SCENARIO, GRID, FEES, out=tmp_path / "b", seed=1, **QUICK)
    (tmp_path / "a/points/000001.json").write_text('{"study": ')
    shutil.copy(tmp_path / "b/points/000002.json", tmp_path / "a/points")
    again = sweep(SCENARIO, GRID, FEES, out=tmp_path / "a", **QUICK)
    assert again.resumed == 1
    pd.testing.assert_frame_equal(again.table(), first.table(), check_exact=True)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"scenario": build({"days": 7})}, r"days \(was 6; now 7\)"),
        ({"scenario": build(origins={"id": ["north"], "boaters": [9]})}, "the scenario's content"),
        ({"grid": {"spread.pickup": [0.1, 0.4, 0.8]}}, "the grid"),
        ({"policies": {"fees": Schedule.of(SCENARIO, [9, 0, 0])}}, "the fees of 'fees'"),
        ({"policies": FEES | {"flat": "flat"}}, "policies"),
        ({"seed": 1}, "seed"),
        ({"replicates": 21}, "replicates"),
        ({"precision": 5}, "precision"),
        ({"engine": "agents"}, "engine"),
    ],
)
def test_changed_inputs_are_refused_and_nothing_is_touched(tmp_path, change, named):
    call = {"scenario": SCENARIO, "grid": {"spread.pickup": [0.1]}, "policies": FEES, "out": tmp_path, **QUICK}
    sweep(**call)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.json")}
    with pytest.raises(InputError, match=f"inputs have changed: {named}"):
        sweep(**call | change)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*.json")} == before


CELL = """
import wakeline
FEE = 5
def rule(season, invaded):
    return FEE * 1.5 if season in {1, 2} else 0
class Careless(wakeline.Boater):
    def dry_out(self):
        self.days_ashore = 0
"""


@pytest.mark.parametrize(("old", "new"), [("FEE = 5", "FEE = 6"), ("1.5", "2.5"), ("ashore = 0", "ashore = 1")])
@pytest.mark.parametrize("has_source", [True, False])
def test_a_notebooks_code_may_move_but_not_change(tmp_path, monkeypatch, has_source, old, new):
    def run(cell, file):
        names = {"__name__": "__main__", "__file__": file}
        if has_source:  # where a notebook keeps its cells
            monkeypatch.setitem(linecache.cache, file, (len(cell), None, cell.splitlines(keepends=True), file))
        exec(compile(cell, file, "exec"), names)
        options = {"boater": names["Careless"], "out": tmp_path, "replicates": 2, "workers": 1}
        return sweep(SCENARIO, {"days": [3]}, [names["rule"]], **options)

    run(CELL, "first_kernel.py")
    assert run(f"\n\n{CELL}", "second_kernel.py").resumed == 1
    with pytest.raises(InputError, match="inputs have changed"):
        run(CELL.replace(old, new), "first_kernel.py")


def test_a_users_model_and_measures_reach_every_point_and_its_record(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("import wakeline\nclass Mine(wakeline.LakeModel):\n    marker = 7\n")
    collect = {"marker": lambda model: model.marker * model.season}
    call = {"model": f"{file}:Mine", "collect": collect, "replicates": 2, "workers": 1, "out": tmp_path / "out"}
    result = wakeline.sweep(SCENARIO, {"days": [3]}, FEES, **call)
    assert result.engine == "agents"
    assert result.table()["collected.marker"].tolist() == [7 * SCENARIO.seasons] * 2
    assert sweep(SCENARIO, {"days": [3]}, FEES, **call).resumed == 1
    with pytest.raises(InputError, match="sample"):
        sweep(SCENARIO, {"days": [3]}, FEES, sample=2, **call)
    file.write_text(file.read_text().replace("7", "8"))
    with pytest.raises(InputError, match="the model class"):
        sweep(SCENARIO, {"days": [3]}, FEES, **call)


@pytest.mark.filterwarnings("ignore:Inspectors are taken to earn")
def test_inspectors_are_paid_as_in_validation_even_where_an_earlier_release_saved_the_point(tmp_path):
    base = build({"policy.inspection_efficacy": 0.9, "policy.least_shift": 0, "damages.per_home": 5000})
    arguments = (base, {"spread.pickup": [0.6]}, ["inspect:hours=20"])
    sweep(*arguments, hold_fees=True, out=tmp_path, **QUICK)
    file = tmp_path / "points/000001.json"
    file.write_text(file.read_text().replace("cut_to_cap", "unknown_to_the_release"))
    result = sweep(*arguments, hold_fees=True, out=tmp_path, **QUICK)
    assert result.resumed == 0
    paid = wakeline.validate(base.with_values({"spread.pickup": 0.6}), "inspect:hours=20", engine="fast", **QUICK)
    assert paid.costs()["spending"].max() == pytest.approx(20 * 16.28)
    assert result.table()["gain"][1] == paid.table()["gain"][1]


def test_a_function_is_known_by_its_source_and_not_its_bytecode():
    low, high, again = (lambda: 1.0), (lambda: 2.0), (lambda: 1.0)
    assert digest(low) == digest(again) != digest(high)
    before = digest(low)
    low.__code__ = low.__code__.replace(co_consts=(*low.__code__.co_consts, "as another compiler might leave"))
    assert digest(low) == before


def test_an_edited_table_among_the_swept_ones_is_refused(tmp_path):
    folder = shutil.copytree(wakeline.load("three-lakes").path.parent, tmp_path / "scenario")
    lakes = pd.read_csv(folder / "lakes.csv")
    arguments = (wakeline.load(folder), {"tables.lakes": ["lakes.csv", "other.csv"]}, [folder / "fees.csv"])
    options = {"out": tmp_path / "out", **QUICK}
    assert len(sweep(*arguments, **options).failures()) == 1
    lakes.assign(homes=0).to_csv(folder / "other.csv", index=False)
    mended = sweep(*arguments, **options)
    assert (mended.resumed, rows_of(mended, "none")["welfare"].nunique()) == (1, 2)
    lakes.assign(homes=1).to_csv(folder / "other.csv", index=False)
    with pytest.raises(InputError, match=r"the content of tables\.lakes=other\.csv"):
        sweep(*arguments, **options)


def test_saved_files_have_a_format_version(tmp_path):
    sweep(SCENARIO, GRID, FEES, out=tmp_path, **QUICK)
    assert [json.loads(file.read_text())["format_version"] for file in tmp_path.rglob("*.json")] == [1] * 4
    for record, message in [
        ('{"format_version": 2}', "Upgrade"),
        ('{"format_version": 1}', "damaged"),
        ("[]", "damaged"),
    ]:
        (tmp_path / "study.json").write_text(record)
        with pytest.raises(InputError, match=message):
            sweep(SCENARIO, GRID, FEES, out=tmp_path, **QUICK)


def test_someone_elses_table_is_not_overwritten(tmp_path):
    (tmp_path / "sweep.csv").write_text("mine")
    with pytest.raises(InputError, match="Choose another folder"):
        wakeline.sweep(SCENARIO, GRID, FEES, out=tmp_path, **QUICK)
    assert (tmp_path / "sweep.csv").read_text() == "mine"


def test_ranges_have_their_ends_and_tidy_steps():
    assert steps("spread.suitability", Range.of("", (-0.3, 0.3)), 7) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert steps("spread.pickup", Range.of("", (0.001, 0.1, "log")), 3) == [0.001, 0.01, 0.1]
    assert steps("days", Range.of("", (1, 3)), 9) == [1, 2, 3]


def test_the_forecasts_mistakes_are_found_and_marked():
    """The fee file is forecast to lose at the first two points. It truly gains at the second, and so beats no fee."""
    base = wakeline.load("three-lakes", {"name": "A name of many words " * 6 + "and its end"})
    fees = base.path.with_name("fees.csv")
    result = sweep(base, {"spread.pickup": [0.05, 0.2, 0.6]}, [fees], engine="exact", **QUICK)
    rows = rows_of(result, "fees")
    truths = [base.with_values(point) for point in result.points]
    gains = [wakeline.solve_exactly(truth, fees).welfare - wakeline.solve_exactly(truth).welfare for truth in truths]
    assert rows["gain"].tolist() == pytest.approx(gains)
    assert rows["wrong_sign"].tolist() == [False, True, False]
    assert rows["beaten_by"].tolist() == ["", "", ""]
    assert rows_of(result, "none")["beaten_by"].tolist() == ["", "fees", ""]

    ax = sweep_curves(result)
    lines = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    forecast = rows[["spread.pickup", "forecast_gain"]].to_numpy().tolist()
    assert lines["fees, forecast"] == forecast
    assert lines["Forecast has the wrong sign"] == [[0.2, rows["gain"][1]]]
    assert lines["Forecast's best, but beaten"] == [[0.2, 0]]
    assert ax.get_title("left").replace("\n", " ").endswith(base.name)
    alone = {line.get_label(): line for line in sweep_curves(result, measure="forecast_gain").lines}
    assert alone["fees"].get_xydata().tolist() == forecast


def test_a_forecast_gain_that_truly_loses_is_marked_but_noise_is_not():
    grid = {"choice.income_utility": [0.01]}
    exact = rows_of(sweep(wakeline.load("paper-low"), grid, engine="exact", **QUICK), "horizon")
    assert exact["gain"][0] == pytest.approx(-688.12 + 577.12, abs=0.02)
    assert (exact["wrong_sign"][0], exact["beaten_by"][0]) == (True, "none")
    noisy = sweep(wakeline.load("paper-low"), grid, **QUICK).table()
    assert not noisy["wrong_sign"].any()
    assert (noisy["beaten_by"] == "").all()


def test_plots_draw_the_tables_numbers():
    grid = {"spread.hazard": ["ramp", "logistic"], "spread.pickup": [0.7, 0.1, 2.0], "days": [3, 6]}
    result = sweep(SCENARIO, grid, FEES, **QUICK)
    gains = rows_of(result, "fees").set_index(["spread.hazard", "days", "spread.pickup"])["gain"].sort_index()
    lines = {line.get_label(): line for line in sweep_curves(result).lines}
    panels = {ax.get_title(): {line.get_label(): line for line in ax.lines} for ax in sweep_figure(result).axes}
    for hazard in grid["spread.hazard"]:
        for days in grid["days"]:
            expected = gains[hazard, days].reset_index().to_numpy()
            np.testing.assert_array_equal(lines[f"fees, spread.hazard={hazard}, days={days}"].get_xydata(), expected)
            np.testing.assert_array_equal(
                panels[f"spread.hazard={hazard}"][f"fees, days={days}"].get_xydata(), expected
            )
    by_word = sweep_curves(result, x="spread.hazard")
    assert [label.get_text() for label in by_word.get_xticklabels()] == ["ramp", "logistic"]
    assert "4 failed points" in by_word.get_xlabel()
