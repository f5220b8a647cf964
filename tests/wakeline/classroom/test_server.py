"""The server, and the page in a real browser."""

import json
from collections import defaultdict

import pytest
from playwright.sync_api import expect

from tests.wakeline.classroom.players import crowd, game, play_through, request, serving
from wakeline.classroom.debrief import debrief
from wakeline.classroom.season import play

PATIENCE_MS = 90_000


@pytest.fixture(scope="module")
def server(challenges):
    with serving(challenges) as running:
        yield running


def test_games_played_at_once_stay_apart(server):
    together, _ = crowd(server.port, "yours", 4)
    assert together == [play_through(server.port, "yours", player, defaultdict(list)) for player in range(4)]
    assert len({answers[-2]["you"]["gain"] for answers in together}) == 4


def test_it_serves_only_the_game_and_only_under_its_own_name(server):
    assert server.class_url is None
    assert request(server.port, "/api/menu", headers={"Host": "localhost:1"})[0] == 200
    assert request(server.port, "/api/menu", headers={"Host": "elsewhere.invalid"})[0] == 400
    assert request(server.port, "/../challenges.toml")[0] == 404
    assert request(server.port, "/api/play", {"luck": 1}, {"Content-Length": "9" * 9})[0] == 413
    assert "not a saved game" in request(server.port, "/api/play", {"luck": 1})[1]["error"]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shows(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)


def test_a_student_plays_to_the_end_on_a_phone(page, server, small):
    page.set_default_timeout(PATIENCE_MS)
    page.set_viewport_size({"width": 375, "height": 667})
    page.goto(f"{server.url}/#yours-3")
    shows(page, "#title", "<b>Odd</b>")
    press(page, "Start")
    shows(page, "#forecast", "<script>alert(1)</script>")
    picture, controls = (page.locator(part).bounding_box() for part in (".map", ".side"))
    assert 250 < picture["height"] <= controls["y"] - picture["y"] + 0.5
    assert controls["x"] + controls["width"] <= 375

    page.get_by_label("At invaded lakes").fill("40")
    press(page, "Add")
    page.locator(".lake").nth(2).click()
    press(page, "Close the lake")
    page.reload()  # even orders that have not been run are kept
    shows(page, ".fee", ["$40", "closed"])
    expect(page.get_by_label("Its own fee")).to_have_value("40")
    assert page.locator(".card").evaluate_all("cards => cards.every((card) => card.scrollWidth <= card.clientWidth)")
    orders = {"invaded_fee": 40, "clean_fee": 0, "fees": {"constructor": "closed"}, "inspectors": {"a": 1}}

    page.clock.install(time=0)
    page.clock.pause_at(60)  # so that the days move only by the button
    press(page, "Run season 1")
    boats = play(game(small, [orders], luck=3))["boats"]
    for today in range(boats["shown"][0] + 1, 6):
        press(page, "Next day")
        shows(page, ".panel", f"Day {today + 1} of 6")
        assert page.locator(".boats :not(.home)").count() == boats["days"][today]["boats_out"]
    press(page, "Next day")
    page.clock.resume()
    shows(page, "#moves", "away from Mällé Lac")
    press(page, "Plan season 2")
    page.get_by_label("Watch the boats").uncheck()
    press(page, "Run season 2")
    shows(page, ".actions", "Plan season 3")
    press(page, "Repeat orders")
    press(page, "Skill or luck?")
    page.reload()

    found = debrief(game(small, orders, luck=3))
    score = found["you"]["gain"]
    shows(page, "#score", f"{'−' if score < 0 else '+'}${abs(score):,.0f}")
    shows(page, "#parts", f"Revenue+${found['parts']['revenue']:,.0f}")
    shows(page, "#luck", f"{found['rank']['worse']:.0%} were worse")
    shows(page, "#risks", f"Mällé Lac{found['risk']['none'][2]:.0%}0%")
    shows(page, "#decisions", "Closing Mällé Lac")
    page.get_by_label("Season", exact=True).fill("3")
    expect(page.locator(".tree circle")).to_have_count(len(found["tree"]))
    page.get_by_label("Your name").fill("Zoë / 7b")
    with page.expect_download() as saving:
        press(page, "Save my game")
    saved = json.loads(saving.value.path().read_text(encoding="utf-8"))
    assert saving.value.suggested_filename == "Zoë-7b-yours-3.json"
    assert (saved["student"], saved["orders"], saved["score"]["gain"]) == ("Zoë / 7b", [orders] * 3, score)


def test_a_teachers_link_opens_the_game_and_the_optimizer_can_be_watched(page, server):
    page.set_default_timeout(PATIENCE_MS)
    page.goto(f"{server.url}/#menu")
    page.get_by_label("Challenge").select_option("closing")
    press(page, "Make a class link")
    code = page.locator("#class-link b").inner_text()
    assert page.locator("#class-link a").inner_text() == f"{server.url}/#{code}"
    page.get_by_label("The code from your teacher").fill(f" {code.upper()} ")
    press(page, "Join")
    shows(page, "#status", code)
    page.get_by_text("Or watch a policy play").click()
    press(page, "The optimizer")
    shows(page, ".fee", ["$"])
    press(page, "Run season 1")
    press(page, "Skip")
    shows(page, "#moves", "away from Jewel")
