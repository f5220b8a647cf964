"""Fleets, pathways, rivals, ranges and hand-edited files."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import sparse, stats

import wakeline
from abm.scenario.uncertainty import ParameterDraws
from tests.builders import build, with_fleets

RIVALS = {"rivals.x": {"weight": 3}, "rivals.y": {"weight": 1, "changes": {"spread.pickup": 0.1}}}


def test_a_lakeside_fleet_takes_its_share_and_lives_where_the_homes_are():
    lakes = {"id": list("abcd"), "homes": [10, 30, 60, 0], "invaded": 0, "lat": [45.01, 45.02, 46, 47], "lon": -93.0}
    origins = {"id": ["x", "y"], "boaters": [701, 300], "lat": 45.0, "lon": -93.0}
    ordinary, cabins = build({"fleets.cabins": {"lakeside_share": 0.4, "range_km": 30}}, lakes, origins).fleets
    assert ordinary.origins["boaters"].tolist() == [421, 180]
    assert cabins.origins["boaters"].tolist() == [160, 240]
    assert cabins.origins["lat"].tolist() == pytest.approx([45.0175, 46])
    assert sparse.issparse(cabins.utility.pair)
    assert cabins.utility.pair.nnz == 3


def test_a_range_by_road_and_with_listed_utilities():
    origins = {"id": ["x", "y"], "boaters": [3, 3], "fleet": ["near", "near"]}
    roads = {"from": ["x", "a", "b", "y"], "to": ["a", "b", "c", "c"], "km": [0, 5, 5, 1]}
    for tables in ({}, {"utilities": {"origin": ["x"], "lake": ["b"], "utility": [1.0]}}):
        (fleet,) = build({"fleets.near.range_km": 5}, origins=origins, roads=roads, **tables).fleets
        chances = fleet.choices(0, np.zeros(3), np.zeros(3)).of_lakes(slice(None))[0]
        assert (chances > 0).tolist() == [[True, True, False], [False, False, True]]


@pytest.mark.filterwarnings("ignore:roads")
def test_a_one_way_road_makes_the_way_back_longer():
    roads = {"from": ["x", "a", "x", "x"], "to": ["a", "b", "b", "c"], "km": [1, 3, 6, 2], "one_way": [1, 0, 0, 1]}
    with pytest.warns(wakeline.InputWarning, match="one-way road with no way back"):
        scenario = build(origins={"id": ["x"], "boaters": [1]}, roads=roads)
    again = wakeline.Scenario.from_graph(scenario.settings.model_dump(), scenario.graph)
    assert again.km.tolist() == scenario.km.tolist() == [[(1 + 9) / 2, (4 + 6) / 2, np.inf]]


def test_outlines_decide_which_lakes_touch(tmp_path):
    """Lake a is long and thin: it reaches c, though as a circle it would reach b."""
    lakes = {"id": list("abc"), "homes": 1, "invaded": 0, "area_ha": [1200, 1, 1]}
    lakes |= {"lat": [45, 45.02, 45], "lon": [-93, -93, -92.79]}
    changes = {"spread.shore_km": 1.0, "spread.shore_weight": 1}
    outlines = {"id": ["a"], "outline": [shapely.box(-93.2, 44.998, -92.8, 45.002)]}
    assert build(changes, lakes).pathways[0].links.toarray()[0].tolist() == [0, 1, 0]
    saved = wakeline.load(wakeline.save_scenario(build(changes, lakes, outlines=outlines), tmp_path))
    assert saved.pathways[0].links.toarray().tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0]]


def test_a_blank_in_a_term_takes_the_mean():
    lakes = {"id": list("abc"), "homes": 1, "invaded": 0, "calcium": [2, None, 8]}
    with pytest.warns(wakeline.InputWarning, match="calcium is blank for 1 of 3"):
        scenario = build({"spread.weights.log(calcium)": 1}, lakes)
    assert np.exp(scenario.suitability[0]) == pytest.approx([2, 4, 8])


def test_a_rival_is_the_scenario_with_its_changes(tmp_path):
    path = wakeline.save_scenario(with_fleets(0, RIVALS | {"ranges": {"spread.pickup": [0, 1]}}), tmp_path)
    scenario = wakeline.load(path)
    assert scenario.rival_weights == {"x": 0.75, "y": 0.25}
    assert [scenario.rival(name).fleets[0].pickup for name in "xy"] == [0.4, 0.1]
    assert [list(scenario.rival(name).settings.ranges) for name in "xy"] == [["spread.pickup"], []]
    assert wakeline.load(path, {"spread.pickup": 0.2}, rival="y").fleets[0].pickup == 0.2
    with pytest.raises(wakeline.InputError, match="no rival 'z'"):
        scenario.rival("z")


def test_a_rival_may_have_its_own_table_but_not_other_lakes(tmp_path):
    path = wakeline.save_scenario(build(RIVALS), tmp_path / "first")
    build().lakes.assign(homes=9).to_csv(path.parent / "other.csv", index=False)
    own = {"rivals.y.changes.tables.lakes": "other.csv"}
    again = wakeline.load(wakeline.save_scenario(wakeline.load(path, own), tmp_path / "second"))
    assert [again.rival(name).homes.sum() for name in "xy"] == [10, 27]
    build().lakes[:2].to_csv(path.parent / "other.csv", index=False)
    with pytest.raises(wakeline.InputError, match="rival 'y' has other lakes"):
        wakeline.load(path, own)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rivals.x.weight": -1}, r"rivals\.x\.weight"),
        ({"rivals.x.weight": 0, "rivals.y.weight": 0}, "every rival's weight is 0"),
        ({"rivals.x": {"weight": 1, "changes": {"spread.pickupp": 1}}}, r"rival 'x'.*Did you mean 'spread\.pickup'"),
        ({"rivals.x": {"weight": 1, "changes": {"seasons": 9}}}, "all rivals must share"),
        ({"ranges": {"spread.pickup": [0.5, 1.5]}}, r"range of 'spread\.pickup'.*less than or equal to 1"),
        ({"ranges": {"spread.pickup": [0.5, 0.1]}}, "low end below"),
        ({"ranges": {"spread": {"pickup": [0.1, 0.5]}}}, "in quotes"),
        ({"ranges": {"spread.pick": [0.1, 0.5]}}, "unknown key"),
        ({"ranges": {"welfare": [0, 1]}}, "range of 'welfare'"),
        ({"ranges": {"seasons": [1, 3]}}, "cannot differ"),
        ({"ranges": {"damages.per_home": {"low": 0, "high": 1, "distribution": "log-uniform"}}}, "above 0"),
        ({"ranges": {"damages.per_home": {"low": 0, "high": 1, "distribution": "normal"}}}, "mean and sd"),
        ({"damages.after_horizon": True, "discount_rate": 0}, "needs a 'discount_rate'"),
        ({"spread.lake_variance": 1, "spread.hazard": "ramp"}, "need the hazard 'exponential'"),
        ({"fleets.a.lakeside_share": 0.6, "fleets.b.lakeside_share": 0.6}, "more than 1"),
        ({"fleets.a.range": 3}, r"Did you mean 'fleets\.a\.range_km'"),
        ({"fleets.a.lakeside_share": 0.5}, "no lat and lon"),
        ({"spread.withstood": "nothing"}, "names no column"),
    ],
)
def test_bad_keys_are_named(changes, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        build(changes)


def test_an_unknown_fleet_is_named():
    with pytest.raises(wakeline.InputError, match=r"names the fleet 'anglrs'.*Did you mean 'anglers'"):
        build({"fleets.anglers.pickup": 0.1}, origins={"id": ["x"], "boaters": [1], "fleet": ["anglrs"]})


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({}, stats.uniform(2, 6)),
        ({"distribution": "log-uniform"}, stats.loguniform(2, 8)),
        ({"distribution": "triangular", "mode": 3}, stats.triang(1 / 6, 2, 6)),
        ({"distribution": "normal", "mean": 4, "sd": 2}, stats.truncnorm(-1, 2, 4, 2)),
    ],
)
def test_a_range_has_its_law(keys, law):
    doubt = build({"ranges": {"damages.per_home": {"low": 2, "high": 8, **keys}}}).settings.ranges["damages.per_home"]
    assert doubt.at(np.linspace(0, 1, 21)) == pytest.approx(law.ppf(np.linspace(0, 1, 21)))


def test_a_drawn_response_to_fees_leaves_free_trips_alone_and_rivals_share_their_draws():
    ranges = {"choice.income_utility": [0.01, 0.1], "damages.per_home": [1, 9], "fleets.cabins.income_utility": [1, 2]}
    scenario = with_fleets(0, RIVALS | {"ranges": {"spread.pickup": [0, 1]} | ranges})
    x, y = (ParameterDraws(scenario.rival(name)).scenario(np.random.default_rng(5)) for name in "xy")
    assert x.settings.damages == y.settings.damages != scenario.settings.damages
    assert x.settings.choice.income_utility != 0.04
    assert wakeline.forecast(x).trips[0] == pytest.approx(wakeline.forecast(scenario).trips[0])


@pytest.mark.parametrize("written", [r'"data\towns.csv"', r'"data\\towns.csv"', r"'data\towns.csv'"])
def test_windows_paths(tmp_path, written):
    path = wakeline.save_scenario(build(), tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "origins.csv").rename(tmp_path / "data" / "towns.csv")
    path.write_text(path.read_text().replace('"origins.csv"', written))
    assert wakeline.load(path).boaters.tolist() == [3, 2]


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"choice.constant": 11}, "lost its minus sign"),
        ({"choice.constant": -40}, "almost never go out"),
        ({"discount_rate": 0.5}, "Write 5% as 0.05"),
        ({"choice.income_utility": 4}, "cuts trips by 98%"),
        ({"choice.invasion_aversion": -0.2}, "prefer invaded lakes"),
        ({"spread.hazard": "logistic", "spread.suitability": 4}, "most lakes are invaded"),
        ({"spread.link_weight": 1}, "Check 'spread.link_km'"),
        ({"days": 1200}, "more than a year"),
        ({"days": 1}, "no boat goes from one lake to another"),
    ],
)
def test_a_scenario_that_makes_no_sense_is_doubted(tmp_path, recwarn, changes, doubt):
    path = wakeline.save_scenario(build(), tmp_path)
    wakeline.load(path)
    assert not recwarn
    with pytest.warns(wakeline.InputWarning, match=doubt):
        wakeline.load(path, changes)


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"lat": 46, "lon": [-94, 94.1, -94.2]}, "'b' has lon 94.1"),
        ({"invaded": 0}, "nothing can spread"),
        ({"invaded_year": [1900, None, None]}, "placeholder"),
    ],
)
def test_lakes_that_make_no_sense_are_doubted(tmp_path, columns, doubt):
    path = wakeline.save_scenario(build(), tmp_path)
    build().lakes.assign(**columns).to_csv(tmp_path / "lakes.csv", index=False)
    with pytest.warns(wakeline.InputWarning, match=doubt):
        lakes = wakeline.load(path).lakes
    assert "invaded_year" not in lakes or lakes["invaded_year"].isna().all()


@pytest.mark.parametrize(
    ("value", "cure"),
    [
        ("−3.0", "plain hyphen"),
        ("5%", "5% is 0.05"),
        ("1,400", "no commas"),
        ("$200", "no \\$"),
        (".05", "digit on each side"),
        ("“a”", "straight quotes"),
        ("lakes.csv", "text in quotes"),
        ("True", "lower case"),
    ],
)
def test_a_typing_slip_is_shown_with_its_cure(tmp_path, value, cure):
    (tmp_path / "scenario.toml").write_text(f"seasons = 2\ndays = {value}\nname = 'a'\n", encoding="utf-8")
    with pytest.raises(wakeline.InputError, match=f"The line is: days = .*\n.*{cure}"):
        wakeline.load(tmp_path)


def test_a_misspelt_fleet_is_refused():
    with pytest.raises(wakeline.InputError, match="'anglrs' has no boats"):
        with_fleets(0).with_values({"fleets.anglrs.pickup": 0.9})


def test_a_change_that_a_rival_overrides_is_pointed_out(recwarn):
    assert wakeline.load("region", {"spread.pickup": 0}, rival="drift").settings.spread.pickup == 0
    both = wakeline.load("region", {"spread.pickup": 0, "rivals.drift.changes.spread.pickup": 0})
    assert (both.rival("drift").settings.spread.pickup, len(recwarn)) == (0, 0)
    with pytest.warns(wakeline.InputWarning, match=r"'drift' has its own spread\.pickup"):
        wakeline.load("region", {"spread.pickup": 0})


def test_moves_are_summed_by_pair_and_saved(tmp_path):
    scenario = build(moves={"from": ["a", "a", "b"], "to": ["b", "b", "b"], "count": [1, None, 4]})
    moves = wakeline.load(wakeline.save_scenario(scenario, tmp_path)).inputs.moves
    pd.testing.assert_frame_equal(moves, pd.DataFrame({"from": [0, 1], "to": 1, "count": [2.0, 4]}), check_dtype=False)


def test_moves_from_no_known_lake_are_left_out_and_counted():
    with pytest.warns(wakeline.InputWarning, match=r"from is 'Erie'.*\(2 of 3\)"):
        moves = build(moves={"from": ["Erie", "a", ""], "to": "b"}).inputs.moves
    assert moves.to_numpy().tolist() == [[0, 1, 1]]
    with pytest.raises(wakeline.InputError, match="Erie"):
        build(moves={"from": ["Erie"], "to": "b"})


def test_a_hazard_function_is_checked_and_cannot_be_saved(tmp_path):
    scenario = build({"spread.hazard": lambda pressure, suitability: pressure + 1.5})
    with pytest.raises(wakeline.InputError, match="chance from 0 to 1"):
        wakeline.forecast(scenario)
    with pytest.raises(wakeline.InputError, match="cannot hold a hazard function"):
        wakeline.save_scenario(scenario, tmp_path)
