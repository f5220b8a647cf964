"""The report, in real Chromium with the network off. The `page` fixture fails a test on any console error."""

import base64
import re
import zlib

import numpy as np
import pytest

import wakeline
from abm.basics.wording import dollars
from abm.scenario.scenario_file import save_scenario
from figures.report.answers import cards
from figures.report.orders import actions
from figures.report.packing import Packer
from figures.report.pictures import pictures
from figures.report.rerun import AS_RUN, python_call
from figures.selection import featured, same_luck
from policy.explanations import fee_parts, likeliest_sources, threatened_lakes
from tests.builders import build
from tests.figures.report.pages import choose, column, download, shares, sort_by, without_pictures
from tests.figures.samples import NAMES, TITLE, compare_quickly, counties_scenario

COLOURS_IN = """image => {
  const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
  canvas.drawImage(image, 0, 0);
  return new Set(new Uint32Array(canvas.getImageData(0, 0, image.naturalWidth, image.naturalHeight).data.buffer)).size;
}"""
PIXELS_OF = """colour => {
  const canvas = document.querySelector("#map canvas");
  const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
  const wanted = parseInt(`ff${colour.slice(1).match(/../g).reverse().join("")}`, 16);
  const box = canvas.getBoundingClientRect();
  const found = [...pixels.keys()].filter(index => pixels[index] === wanted);
  return found.map(index => [box.x + (index % canvas.width), box.y + Math.floor(index / canvas.width)]);
}"""


def test_which_of_my_countys_lakes_are_most_at_risk_in_five_years(open_report, counties, counties_folder):
    page, lakes = open_report(counties_folder), counties.scenario.lakes
    under = {name: wakeline.forecast(counties.scenario.rival(name)).invaded for name in counties.rivals}
    lakes["risk"] = 0.75 * under["boats"][4] + 0.25 * under["<drift>"][4]
    ours = lakes.query("county == 'Crow Wing' and invaded == 0").sort_values("risk", ascending=False)
    choose(page, "area", "Crow Wing")
    assert page.inner_text("#panel h3") == "Most at risk by 2030"
    assert page.locator("#panel .lake").all_inner_texts() == list(ours["name"])
    assert shares(page, "#panel td b") == pytest.approx(ours["risk"], abs=0.0051)

    saved = download(page, "#lakes-save")
    assert list(saved["Id"]) == [*ours["id"], "06"]
    assert list(saved["Risk by 2030, no fee"][:3]) == pytest.approx(ours["risk"], abs=2.6e-4)
    assert list(saved["Area (acres)"][:3]) == pytest.approx(ours["area_ha"] * 2.471054, abs=0.06)
    assert "'=1+1" in list(saved["Lake"])

    choose(page, "rival", "<drift> (25%)")
    choose(page, "policy", counties.labels["horizon"])
    page.locator("#season").press("End")
    saved = download(page, "#lakes-save").dropna()
    rows = [int(lake) for lake in saved["Id"]]
    with_fees = counties.rivals["<drift>"].policies["horizon"].forecast.invaded[-1, rows]
    assert list(saved["Risk by 2032, no fee"]) == pytest.approx(under["<drift>"][-1, rows], abs=2.6e-4)
    assert list(saved["Change in risk"]) == pytest.approx(with_fees - under["<drift>"][-1, rows], abs=5e-4)


def test_where_would_this_lakes_invasion_come_from_and_why_its_fee(open_report, counties, counties_folder):
    page, scenario = open_report(counties_folder), counties.scenario
    choose(page, "rival", "boats (75%)")
    choose(page, "policy", counties.labels["horizon"])
    for typed, found in (("Lake Minnetonka", "Minnetonka"), ("st croix", "Saint Croix"), ("minetonka", "Minnetonka")):
        page.fill("#search", typed)
        assert page.locator("#suggestions b").all_inner_texts() == [found]
    page.fill("#search", "upper minnetonka bay")
    assert page.locator("#suggestions b").all_inner_texts() == ["Minnetonka"]
    page.fill("#search", "gull lake crow wing")
    assert page.locator("#suggestions small").all_inner_texts() == ["Crow Wing · 988 acres"]
    page.fill("#search", "Gull Lake")
    assert page.locator("#suggestions b").all_inner_texts() == ["Gull", "Gull", "Sea Gull"]
    assert not page.evaluate(PIXELS_OF, "#d55e00")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert page.evaluate(PIXELS_OF, "#d55e00")  # the arrows from its sources

    name = dict(zip(scenario.lake_ids, scenario.lakes["name"], strict=True))
    sources, threats = (find(scenario).query("lake == '00'") for find in (likeliest_sources, threatened_lakes))
    assert page.locator("#card-sources .lake").all_inner_texts() == ["Source", "Minnetonka"]
    assert shares(page, "#card-sources td") == pytest.approx(sources["share"], abs=0.006)
    assert page.locator("#card-threats .lake").all_inner_texts() == [name[lake] for lake in threats["target"]]
    results = [counties.policies[policy] for policy in ("none", "horizon")]
    assert shares(page, "#card-risk b") == pytest.approx([own.forecast.invaded[4, 0] for own in results], abs=0.0051)
    trips = [float(text.replace(",", "")) for text in page.locator("#card-trips b").all_inner_texts()]
    assert trips == pytest.approx([own.forecast.trips[4, 0] for own in results], rel=0.01, abs=1)
    parts = fee_parts(scenario, results[1].policy.schedule).query("season == 5 and lake == '00'").iloc[0]
    said = re.findall(r"\$(\d+(?:\.\d+)?)", page.inner_text("#card-fee") + " " + page.inner_text("#card-reasons"))
    truth = [parts.fee, parts.spreads + parts.receives, parts.spreads, parts.receives]
    assert list(map(float, said)) == pytest.approx(truth, abs=0.051)
    page.keyboard.press("Escape")
    assert page.inner_text("#panel h3") == "Most at risk by 2030"


def test_the_map_answers_a_click_and_plays(open_report, counties_folder):
    page = open_report(counties_folder)
    page.locator("#map").scroll_into_view_if_needed()
    dark = np.array(page.evaluate(PIXELS_OF, "#1f2933"))  # the two invaded lakes, and letters
    solid = dark[[((np.abs(dark - pixel) <= 2).all(axis=1)).sum() == 25 for pixel in dark]]
    for (x, y), name in ((solid[0], "Minnetonka"), (solid[-1], "Source")):
        page.mouse.click(int(x), int(y))
        assert page.inner_text("#panel h3") == name
    assert page.locator("#map path[fill='#F6F5F1']").count() == 2
    assert re.fullmatch(r"\d+ mi", page.inner_text(".leaflet-control-scale"))
    page.click("#play")
    page.locator("#season-name", has_text="2027").wait_for()
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_what_does_it_cost_and_how_sure_is_it(open_report, counties, counties_folder):
    page, name = open_report(counties_folder), featured(counties)
    assert (page.inner_text("h1"), page.inner_text("#headline")) == (counties.title(), counties.headline())
    shown = dict(zip(*(page.locator(f".cards {part}").all_inner_texts() for part in ("dt", ".figure")), strict=True))
    runs = [[own.policies[policy].simulation for own in counties.rivals.values()] for policy in ("none", name)]
    usual, ours = (np.dot([0.75, 0.25], [run.trips.sum() / 7 for run in pair]) for pair in runs)
    assert shown["Trips lost a year"] == f"{usual - ours:,.0f}"
    assert shown["Gain over no fee"] == dollars(counties.standings[name].gain.mean, signed=True)

    saved = download(page, "[data-saves=rivals]")
    gains = np.array([[own.gain.mean for own in rival.policies.values()] for rival in counties.rivals.values()]).T
    assert saved.iloc[:, 1:3].to_numpy() == pytest.approx(gains, abs=0.01)
    assert list(saved["Worst regret"]) == pytest.approx((gains.max(axis=0) - gains).max(axis=1), abs=0.02)
    assert dollars(counties.standings[name].break_even) in page.inner_text("#how-sure")
    totals = [dollars(own.policies[name].forecast_gain, signed=True) for own in counties.rivals.values()]
    assert page.locator("#who-pays .total td:not(.bar)").all_inner_texts() == totals
    assert "could be 700 to 2,100" in page.locator(".settings tr", has_text="damages.per_home").inner_text()
    assert "if <drift> is true: 25" in page.locator(".settings tr", has_text="spread.link_km").inner_text()
    assert page.locator("nav a").evaluate_all("links => links.every(link => document.querySelector(link.hash))")


def test_a_run_in_one_county_opens_on_it(open_report, tmp_path):
    comparison = compare_quickly(counties_scenario(), ["horizon"], limits=wakeline.Limits(where="county=cass"))
    page = open_report(without_pictures(comparison, tmp_path))
    assert page.locator("#explore select[name=area]").input_value() == "Cass"
    assert set(column(page, "County")) == {"Cass"}
    shown, ours = page.inner_text(".cards"), (comparison.scenario.lakes["county"] == "Cass").to_numpy()
    inside, outside = comparison.split("horizon")
    assert f"Gain in county cass\n{dollars(inside, signed=True)}" in shown
    assert f"{dollars(outside, signed=True)} to homes elsewhere" in shown
    runs = [own.policies["horizon"].simulation for own in comparison.rivals.values()]
    trips = np.tensordot([0.75, 0.25], [run.trips[:, ours] for run in runs], 1)
    paid = (trips * comparison.schedules["horizon"].fees[:, ours]).sum() / trips.sum()
    assert float(re.search(r"\$([\d.]+) on the average trip there", shown)[1]) == pytest.approx(paid, abs=0.5)
    assert {text[3:] for text in page.locator("#brief tbody th").all_text_contents()} == {
        "Gull",
        "Saint Croix",
        "Sea Gull",
    }
    page.fill("#search", "source")
    page.keyboard.press("Enter")
    assert "may not charge at this lake" in page.inner_text("#card-reasons")


def test_the_lake_table_sorts_pages_and_filters(open_report, region, tmp_path):
    page, lakes = open_report(without_pictures(region, tmp_path)), region.scenario.lakes
    sort_by(page, "Lake")
    assert column(page, "Lake") == sorted(lakes["name"])[:15]
    page.click("#lakes-next")
    assert column(page, "Lake") == sorted(lakes["name"])[15:]
    assert page.is_disabled("#lakes-next")
    sort_by(page, "Homes")
    assert column(page, "Homes") == [f"{homes:,.0f}" for homes in sorted(lakes["homes"], reverse=True)[:15]]
    sort_by(page, "Homes")
    assert column(page, "Homes")[0] == f"{lakes['homes'].min():,.0f}"
    choose(page, "policy", "No fee")
    assert "With the policy" not in page.inner_text("#lakes-table")
    page.fill("#lakes-filter", "no such water")
    assert (column(page, "Lake"), page.inner_text("#lakes-count")) == ([], "No lake matches")


def test_awkward_names_show_as_text_and_the_brief_is_one_page(open_report, awkward_folder):
    page = open_report(awkward_folder)
    assert page.title() == f"{TITLE}: wakeline report"
    assert sorted(column(page, "Lake")) == sorted(NAMES)
    assert page.inner_text(".featured b") == "<i>$p^$"
    assert page.locator("script").count() == 3
    page.locator("#season").press("Home")
    sort_by(page, "Fee in season 1")
    assert column(page, "Fee in season 1")[:2] == ["closed", "$4"]
    assert column(page, "Inspected in season 1")[:2] == ["0%", "25%"]
    for typed, found in (("malle", "Mällé Lac"), ("$x^", "$x^$"), ("007", "<script>")):
        page.fill("#search", typed)
        page.keyboard.press("Enter")
        assert page.inner_text("#panel h3") == found
    colours = [image.evaluate(COLOURS_IN) for image in page.locator("img").all()]
    assert len(colours) >= 8
    assert min(colours) > 30

    page.evaluate("() => { window.print = () => {}; }")
    page.click("#print-brief")
    from_report = page.pdf(format="Letter")
    page.goto((awkward_folder / "brief.html").as_uri())
    assert [len(re.findall(rb"/Type /Page\b", pdf)) for pdf in (from_report, page.pdf(format="A4"))] == [1, 1]


def test_a_rule_shows_its_simulation_beside_that_of_no_fee(open_report, tmp_path):
    def charge_invaded(season, invaded):
        return 60.0 * invaded

    scenario = build({"damages.per_home": 3000, "assumed": ["spread.pickup"]})
    comparison = compare_quickly(scenario, {"one": charge_invaded, "two": charge_invaded}, 200)
    page = open_report(without_pictures(comparison, tmp_path))
    assert "the same as those of “two”" in page.inner_text("#headline")
    assert "Assumed, not measured: chance that a boat leaves" in page.inner_text("header")
    saved = download(page, "#lakes-save").set_index("Lake").loc[["b", "c"]]
    for title, name in (("Risk by season 2, no fee", "none"), ("Risk with one", "one")):
        assert list(saved[title]) == pytest.approx(comparison.policies[name].simulation.risk[-1, 1:], abs=1e-3)


def test_ranks_come_from_the_simulation_where_the_forecast_is_far_off(open_report, tmp_path):
    """Two touching lakes that little reaches: in the forecast they infect each other, and in truth they seldom fall."""
    lakes = {"id": ["source", "open", "twin", "other twin"], "homes": [1] * 4, "invaded": [1, 0, 0, 0]}
    lakes |= {"lat": [45, 45.2, 45.4, 45.4], "lon": [-93] * 4, "area_ha": [50] * 4, "suitability": [0, 0, -2, -2]}
    spread = {"hazard": "exponential", "pickup": 0.0, "background": 0.1, "pressure_weight": 1, "suitability": 0}
    spread |= {"shore_km": 1.0, "shore_weight": 40.0}
    scenario = build({"seasons": 5} | {f"spread.{key}": value for key, value in spread.items()}, lakes)
    comparison = compare_quickly(scenario, [], 400)
    assert comparison.policies["none"].forecast.invaded[-1].argsort().tolist()[0] == 1
    page = open_report(without_pictures(comparison, tmp_path))
    assert page.locator("#panel .lake").first.inner_text() == "open"
    risk = shares(page, "#panel td b")
    assert risk[0] == pytest.approx(1 - np.exp(-0.5), abs=0.06)
    assert max(risk[1:]) < 1 - np.exp(-np.exp(-2)) + 0.06  # the chance that either twin is reached
    assert page.locator("#brief tbody th").first.text_content() == "1. open"
    assert "the ranks use the simulation" in page.inner_text("#explore")


def test_a_card_gives_the_harm_under_the_rival_that_its_fee_was_tuned_for(open_report, tmp_path):
    scenario = counties_scenario().with_values({"seasons": 2})
    comparison = compare_quickly(scenario, ["tuned-for-<drift>"], 2)
    page = open_report(without_pictures(comparison, tmp_path))
    page.fill("#search", "source")
    page.keyboard.press("Enter")
    parts = fee_parts(scenario.rival("<drift>"), comparison.schedules["tuned-for-<drift>"]).iloc[-2]
    harm = re.search(r"\$([\d.]+) of harm if <drift> is true", page.inner_text("#card-reasons"))[1]
    assert float(harm) == pytest.approx(parts.spreads + parts.receives, abs=0.051)


def test_the_keyboard_alone_reaches_a_card_and_leaves_the_map(open_report, counties_folder):
    page, stops = open_report(counties_folder), []
    page.focus("#search")
    for _ in range(24):
        page.keyboard.press("Tab")
        stops.append(page.evaluate("document.activeElement.id || document.activeElement.className"))
    wanted = ["map", "play", "season", "lake", "lakes-filter"]
    assert list(dict.fromkeys(stop for stop in stops if stop in wanted)) == wanted
    first = page.locator("#panel .lake").first
    name = first.inner_text()
    first.press("Enter")
    assert page.inner_text("#panel h3") == name


def test_the_answer_says_what_the_policy_does(awkward, counties):
    hours = 0.25 * awkward.scenario.settings.policy.ramp_hours * awkward.scenario.days
    said = f"In season 1 it charges $4 at $x^$. It closes <script>. It staffs $x^$ ({hours:.0f} hours)."
    assert actions(awkward, "<i>$p^$") == said
    fees = counties.schedules["horizon"].fees[0].round(2)
    assert f"${fees[fees > 0].min():.2f} to ${fees.max():.2f} a launch" in actions(counties, "horizon")


def test_the_answer_owns_up_to_unused_hours_and_the_dearest_year():
    scenario = build({"seasons": 3, "policy.inspector_wage": 10.0, "policy.ramp_hours": 10})
    plan = wakeline.Schedule.of(scenario, inspect=[[1, 0, 0], [0.5, 0, 0], [0, 0, 0]])
    comparison = compare_quickly(scenario, {"plan": plan}, limits=wakeline.Limits(inspect="alone", hours=60))
    assert "60 hours in the first season, and 30 in an average one" in actions(comparison, "plan")
    spending = cards(comparison, "plan")[-1]
    assert (spending.figure, spending.note) == ("$300", "on average. The most is $600, in season 1.")


def test_a_fitted_scenario_shows_its_track_record(open_report, tmp_path):
    window = {"lakes": 3, "top": 1, "predicted": [4], "p05": [2], "p95": [7], "scores": {"model": {"auc": 0.875}}}
    windows = [window | {"cut": cut, "until": cut + 1, "observed": [seen]} for cut, seen in ((2010, 5), (2015, 9))]
    scenario = build({"fit.result": {"format_version": 1, "keys": {}, "track_record": windows}})
    comparison = compare_quickly(scenario, [], 2)
    page = open_report(without_pictures(comparison, tmp_path))
    saved = download(page, "[data-saves=track-record]").dropna(subset="Observed")
    assert saved[["AUC", "Observed"]].to_numpy().tolist() == [[0.875, 5], [0.875, 9]]
    assert "In 1 of 2 tests on past years" in page.inner_text("#past-record")
    assert "track-record" in [picture.name for picture in pictures(comparison, same_luck(comparison))]


def test_the_page_unpacks_what_was_packed(open_report, counties_folder):
    page, packer = open_report(counties_folder), Packer()
    values = np.random.default_rng(0).normal(size=(6, 9)) * 10.0 ** np.arange(9)
    cases = [(values, 100, False, 2), (values**2, 20, True, 1), (np.zeros((2, 3)), 1, False, 0)]
    for exact, steps, root, differences in cases:
        packed = packer.arrays[packer.add(exact, steps, root=root, differences=differences)]
        inflated = packed | {"bytes": list(zlib.decompress(base64.b64decode(packed["bytes"])))}
        found = np.array(page.evaluate("packed => decode(packed).map(row => [...row])", inflated))
        assert np.abs(found ** (0.5 if root else 1) - exact ** (0.5 if root else 1)).max() <= 0.501 / steps


def test_the_python_in_the_report_reproduces_the_results(tmp_path, monkeypatch):
    scenario = counties_scenario().with_values({"seasons": 2})
    policies = {"flat": "flat", "horizon": wakeline.Schedule.of(scenario, 7)}
    first = compare_quickly(scenario, policies, limits=wakeline.Limits(max_fee=3))
    wakeline.write_fees(first.schedules["horizon"], scenario, tmp_path / "fees-horizon.csv")
    save_scenario(first.scenario, tmp_path / AS_RUN)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(python_call(first), names)
    assert names["comparison"].table().equals(first.table())


def test_the_results_folder_holds_the_scenario_as_it_ran(awkward, awkward_folder):
    assert wakeline.load(awkward_folder / AS_RUN).fingerprint == awkward.scenario.fingerprint


def test_the_agents_report_tells_what_was_done_and_shows_the_boats_on_its_first_screen(open_report, tmp_path):
    comparison = wakeline.run(
        wakeline.load("demo", {"seasons": 2}), ["paper"], replicates=2, workers=1, engine="agents"
    )
    page = open_report(without_pictures(comparison, tmp_path))
    tops = [page.locator(part).bounding_box()["y"] for part in ("#done", "#headline", "iframe.replay", ".policies")]
    assert tops == sorted(tops)
    assert tops[2] < 350
    assert "2 random futures on the Mesa agents" in page.inner_text("#done")
    paper = comparison.policies["paper"]
    row = download(page, "[data-saves=policies]").iloc[1]
    assert list(row[["Gain, forecast", "Gain, realized"]]) == pytest.approx(
        [paper.forecast_gain, paper.gain.mean], abs=0.01
    )
    assert page.locator("#inspectors").bounding_box()["height"] < 60
    page.click("nav [href='#inspectors']")
    assert page.is_visible("#hours-command")


def test_rivals_are_explained_before_the_answer(open_report, counties_folder):
    page = open_report(counties_folder)
    for part in ("header", "#brief"):
        text = page.text_content(part)
        assert text.index("<drift> (weight 25%): boats bring") < text.index("<drift> is true")


def test_a_plan_of_inspections_states_its_limits_once_and_speaks_of_no_fee(open_report, tmp_path):
    scenario = counties_scenario().with_values({"seasons": 2, "rivals": {}})
    comparison = compare_quickly(scenario, ["inspect"], limits=wakeline.Limits(hours=200))
    page = open_report(without_pictures(comparison, tmp_path))
    page.locator("#panel .lake").first.click()
    page.evaluate("document.querySelector('.settings').remove()")
    for text in (page.inner_text("body"), page.text_content("#brief")):
        assert text.count("up to 200 hours") == 1
        assert re.findall(r"(?i).{0,30}\b(?:fees?|revenue|agents)\b", text) == []


def test_exact_results_have_no_margins(open_report, tmp_path):
    comparison = wakeline.run("three-lakes", ["flat"], engine="exact", replicates=30, workers=1)
    page = open_report(without_pictures(comparison, tmp_path))
    assert "solved exactly" in page.inner_text("#done")
    assert re.findall(r".{0,30}(?:±|95%\s(?:interval|margin)|intervals)", page.inner_text("body")) == []
