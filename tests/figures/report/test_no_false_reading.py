"""Each part of the report follows the menus or names what it describes, and shows a quantity one way."""

import re
import shlex

import numpy as np
import pytest
from typer.main import get_command

import wakeline
from abm.basics.wording import dollars
from figures.report.rerun import AS_RUN
from policy import costs
from policy.explanations import likeliest_sources
from tests.builders import build
from tests.figures.report.pages import choose, column, download, shares, without_pictures
from tests.figures.samples import compare_quickly, counties_scenario, crowded_scenario
from wakeline.cli import app
from wakeline.commands.limits import open_with_limits

INSPECTING = "inspect:hours=200"


def open_card(page, name):
    page.fill("#search", name)
    page.keyboard.press("Enter")


def test_costs_and_confidence_follow_the_policy(open_report, counties, counties_folder):
    page = open_report(counties_folder)
    for name in ("horizon", INSPECTING):
        standing = counties.standings[name]
        choose(page, "policy", standing.label)
        assert page.locator("#how-sure h3:visible").all_inner_texts() == [standing.label]
        assert dollars(abs(standing.under["<drift>"].gain.mean)) in page.inner_text("#how-sure")
        spent_or_earned = max(standing.a_year()["revenue"], standing.a_year()["spending"])
        assert dollars(spent_or_earned) in page.inner_text(".cost:visible")


def test_the_roster_follows_every_menu_and_its_downloads_stand_alone(open_report, counties, counties_folder):
    page = open_report(counties_folder)
    label = counties.labels[INSPECTING]
    choose(page, "policy", counties.labels["horizon"])
    assert page.is_hidden("#roster")
    page.locator("#roster-summary button", has_text=label).click()
    assert "In 2026" in page.inner_text("#roster-summary")
    choose(page, "rival", "<drift> (25%)")
    page.locator("#season").fill("1")
    truth = costs.roster(counties.scenario.rival("<drift>"), counties.schedules[INSPECTING])
    second = truth.query("season == 2").set_index("lake")
    saved = download(page, "#roster-save")
    assert re.fullmatch(r"roster_inspections.*200-hours.*_drift_2027\.csv", saved.attrs["file"])
    assert saved[["Policy", "Rival", "Season"]].drop_duplicates().to_numpy().tolist() == [[label, "<drift>", 2027]]
    assert sorted(saved["Id"]) == sorted(second.index)
    assert list(saved["Risky boats stopped"]) == pytest.approx(second["risky_boats_stopped"][saved["Id"]], abs=6e-4)
    saved = download(page, "#roster-save-all")
    assert dict(saved.groupby("Season")["Hours"].sum()) == pytest.approx(dict(truth.groupby("year")["hours"].sum()))
    choose(page, "area", "Crow Wing")
    assert set(column(page, "County", "roster")) <= {"Crow Wing"}

    assert download(page, "#lakes-save").attrs["file"].endswith("_drift_2027.csv")
    saved = download(page, "[data-saves=rivals]")
    assert (saved.attrs["file"], set(saved["Season"])) == (
        "rivals_all-policies_each-rival_2026-to-2032.csv",
        {"2026 to 2032"},
    )


def test_the_advised_price_list_is_first_and_one_that_loses_is_marked(open_report, tmp_path):
    scenario = counties_scenario().with_values({"damages.per_home": 6000})
    policies = {
        name: wakeline.Schedule.of(scenario, {"02": fee, "06": fee}) for name, fee in (("bold", 25), ("mild", 1))
    }
    comparison = compare_quickly(scenario, policies, 400)
    bold, mild = (comparison.standings[name] for name in policies)
    assert bold.gain.mean > mild.gain.mean
    assert comparison.advice.advised is mild
    page = open_report(without_pictures(comparison, tmp_path))
    assert page.locator(".plan h3").all_inner_texts() == ["mild Advised", "bold Not advised"]


def test_a_price_list_downloads_every_paying_lake_in_every_period(open_report, tmp_path):
    scenario = counties_scenario()
    fees = np.array([[3, 3, 3, 3, 3, 3, 0, 5]] * 4 + [[0, 5, 0, 0, 0, 0, wakeline.CLOSED, 0]] * 3)
    comparison = compare_quickly(scenario, {"plan": wakeline.Schedule.of(scenario, fees)}, 2)
    page = open_report(without_pictures(comparison, tmp_path))
    assert list(filter(None, page.locator(".prices tbody th").all_inner_texts())) == ["2026 to 2029", "2030 to 2032"]
    revenue = page.locator(".prices td:nth-child(5)").evaluate_all("cells => cells.map(cell => +cell.dataset.value)")
    assert sum(revenue[:3]) == pytest.approx(comparison.standings["plan"].years()["revenue"][:4].mean(), abs=0.02)
    saved = download(page, "[data-prices]")
    assert saved.attrs["file"] == "prices_plan_any-rival_2026-to-2032.csv"
    by_period = {period: dict(zip(rows["Id"], rows["Fee"], strict=True)) for period, rows in saved.groupby("Season")}
    first = {f"0{lake}": "3" for lake in range(6)} | {"07": "5"}
    assert by_period == {"2026 to 2029": first, "2030 to 2032": {"01": "5", "06": "closed"}}
    page.click("[data-shows-fees]")
    assert page.inner_text("#panel h3") == "Highest fees in 2026"


def test_the_offered_commands_keep_the_limits_and_refuse_nonsense(open_report, tmp_path):
    kept = {"max_fee": 3, "review_every": 2, "own_gain": True, "where": "county=Cass"}
    scenario = counties_scenario().with_values({"seasons": 2, "rivals": {}})
    comparison = compare_quickly(scenario, ["horizon"], 2, wakeline.Limits(**kept))
    page = open_report(without_pictures(comparison, tmp_path))
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")

    def limits_in(flag):
        _, name, folder, *flags = shlex.split(page.inner_text(f"#{flag}-command"))
        assert folder == AS_RUN
        given = get_command(app).commands[name].make_context(name, ["three-lakes", *flags]).params
        return open_with_limits(given)[1]

    for flag in ("tiers", "hours"):
        page.fill(f"input[name={flag}]", "12")
        assert limits_in(flag) == wakeline.Limits(**kept, **{flag: 12})
    choose(page, "area", "All lakes")
    assert limits_in("tiers") == wakeline.Limits(max_fee=3, review_every=2, tiers=12)
    for nonsense in ("0", "-5", "2.5", ""):
        page.fill("input[name=tiers]", nonsense)
        assert (page.is_hidden("#tiers-command"), page.locator(".refusal:visible").count()) == (True, 1)


def test_hours_are_rounded_once_and_a_free_lake_tells_of_its_inspectors(open_report, tmp_path):
    scenario = build({"seasons": 3, "days": 10, "policy.inspector_wage": 10.0, "policy.ramp_hours": 10})
    plan = wakeline.Schedule.of(scenario, {"a": 2}, inspect=[[0.10496, 1, 0.125], [0, 0, 0], [0, 0, 0]])
    comparison = compare_quickly(scenario, {"plan": plan}, 2, wakeline.Limits(inspect="alone", hours=300))
    page = open_report(without_pictures(comparison, tmp_path))
    assert column(page, "Hours", "roster") == ["100", "12", "10"]
    assert re.findall(r"\((\d+) hours\)", page.inner_text("#actions")) == ["100", "12", "10"]
    assert "of its 300 hours" in page.text_content("#brief")
    assert "wage" not in page.text_content("#brief")
    open_card(page, "b")
    assert "none (in season 1, 100% of launches, in 100 hours)" in page.inner_text("#card-inspections")
    page.locator("#season").press("Home")
    assert page.inner_text("#card-inspections b") == "100% of launches, in 100 hours"
    assert "inspects boats here" in page.inner_text("#card-reasons")


def test_each_count_of_lakes_names_its_method(open_report, counties, counties_folder):
    page = open_report(counties_folder)
    page.locator("#season").press("End")
    forecast, realized = page.locator(".policies tbody tr:first-child td").all_inner_texts()[:2]
    assert f"The forecast has {forecast} invaded by 2032" in page.inner_text("#panel")
    assert f"as simulated, against {realized} with no fee" in page.inner_text(".cards")


def test_the_map_comes_back_from_a_search(open_report, counties_folder):
    page = open_report(counties_folder)
    choose(page, "area", "Cass")
    outline = page.locator("#map path").first
    at_first = outline.get_attribute("d")
    for way_back in ("#ask-risk", "#whole-map", "#panel .close"):
        open_card(page, "Source")
        assert outline.get_attribute("d") != at_first
        page.click(way_back)
        assert outline.get_attribute("d") == at_first


def test_a_cards_sources_add_up_and_a_phone_shows_every_question(open_report, tmp_path):
    scenario = crowded_scenario(40)
    page = open_report(without_pictures(compare_quickly(scenario, [], 2), tmp_path))
    open_card(page, "L30")
    listed = likeliest_sources(scenario).query("lake == 'L30'")["share"].sum()
    assert listed < 0.5
    assert shares(page, "#card-sources td")[-1] == pytest.approx(1 - listed, abs=0.011)
    page.set_viewport_size({"width": 360, "height": 700})
    edges = page.locator("nav a, .colours label").evaluate_all(
        "all => all.map(one => one.getBoundingClientRect().right)"
    )
    assert max(edges) <= 360


def test_a_policy_that_reacts_shows_its_first_orders(open_report, tmp_path):
    comparison = compare_quickly(wakeline.load("three-lakes"), ["adaptive"])
    start = comparison.scenario.invaded_at_start == 1
    first = wakeline.realize(comparison.scenario, comparison.policies["adaptive"].policy.rule, engine="fast").fees[0]
    assert first[start].min() > 0
    page = open_report(without_pictures(comparison, tmp_path))
    saved = download(page, "#lakes-save")
    assert sorted(saved["Fee in season 1"].replace("closed", np.inf).astype(float)) == pytest.approx(
        sorted(first), abs=0.006
    )
    assert "Fee in season 1" in page.text_content("#brief table")
    assert "In season 1 it" in page.inner_text("#actions")


def test_the_main_path_in_firefox(firefox, counties, counties_folder):
    def find(selector):
        return firefox.find_element("css selector", selector)

    firefox.navigate((counties_folder / "report.html").as_uri())
    find("body.ready")
    assert find("#panel h3").text == "Most at risk by 2030"
    find("#explore select[name=policy] option:last-child").click()
    assert "spends 200 hours" in find("#roster-summary").text
    find("#search").send_keys("st croix\ue007")
    assert find("#panel h3").text == "Saint Croix"
    risk = counties.standings["none"].mean(lambda outcome: outcome.forecast.invaded[4, 3])
    assert float(find("#card-risk b").text.strip("%")) == pytest.approx(100 * risk, abs=0.51)
    painted = "const map = document.querySelector('#map canvas'); return map.getContext('2d')"
    assert firefox.execute_script(f"{painted}.getImageData(0, 0, map.width, map.height).data.some(byte => byte > 0)")


def test_a_roster_that_reacts_does_not_offer_every_season(open_report, tmp_path):
    scenario = build({"policy.inspection_cost": 2, "policy.inspection_budget": 6})
    comparison = compare_quickly(scenario, ["inspect-ranked", "inspect-ranked-adaptive"])
    page = open_report(without_pictures(comparison, tmp_path))
    for index, is_offered in ((1, True), (2, False)):
        page.locator("#inspectors select[name=policy]").select_option(index=index)
        assert page.is_visible("#roster-save")
        assert page.is_visible("#roster-save-all") == is_offered
