"""The game's page in real browsers."""

import json
import re
import socket
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.wakeline.classroom.players import game, serving
from wakeline.classroom.advice import best_change
from wakeline.classroom.debrief import debrief
from wakeline.classroom.season import play
from wakeline.classroom.server import Server
from wakeline.cli import main

PATIENCE_MS = 90_000
STORED = Path(__file__).parents[2] / "stored" / "format-1-rivals" / "browser-storage.json"


@pytest.fixture(scope="module")
def server(challenges):
    with serving(challenges) as running:
        yield running


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shows(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)


def visit(page, server, code="yours-3"):
    """With reduced motion, a season goes straight to its report."""
    page.set_default_timeout(PATIENCE_MS)
    page.emulate_media(reduced_motion="reduce")
    page.goto(f"{server.url}/#{code}")
    return page


def begin(page, server, seasons=0, name=""):
    visit(page, server).get_by_label("Your name").fill(name)
    press(page, "Start")
    for season in range(1, seasons + 1):
        press(page, "Run season 1" if season == 1 else "Repeat orders")
        shows(page, "#status", f"Season {season}")
        page.locator("#moves").wait_for()


def seasons_kept(page):
    return sorted(page.evaluate("Object.values(localStorage).map((text) => JSON.parse(text).orders.length)"))


def money(amount):
    return f"{'−' if amount < 0 else '+'}${abs(amount):,.0f}"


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
    shows(page, "#score", money(score))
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
    shows(page, "#code", code)
    page.get_by_text("Or watch a policy play").click()
    press(page, "The optimizer")
    shows(page, ".fee", ["$"])
    press(page, "Run season 1")
    press(page, "Skip")
    shows(page, "#moves", "away from Jewel")


def test_a_game_that_was_left_is_continued_from_the_menu(page, server):
    begin(page, server, seasons=2, name="Ann")
    shows(page, "#code", "yours-3")
    page.get_by_role("link", name="wakeline").click()
    shows(page, ".games", "Code yours-3 · 2 of 3 seasons played")
    page.locator(".tile", has_text="Continue").click()
    press(page, "Continue")
    shows(page, ".actions", "Plan season 3")
    page.go_back()
    page.on("dialog", lambda question: question.accept())
    press(page, "Delete")
    assert seasons_kept(page) == []


def test_two_students_share_a_browser_and_a_code(page, server):
    begin(page, server, seasons=3, name="Ann")
    press(page, "Skill or luck?")
    page.get_by_role("link", name="More challenges").click()
    page.get_by_label("The code from your teacher").fill("yours-3")
    press(page, "Join")
    press(page, "Start a new game")
    expect(page.get_by_label("Your name")).to_have_value("")
    press(page, "Start")
    press(page, "Run season 1")
    shows(page, ".actions", "Plan season 2")
    page.reload()
    shows(page, ".actions", "Plan season 2")
    assert seasons_kept(page) == [1, 3]

    visit(page, server)  # the class link again, in the same tab
    page.get_by_role("listitem").filter(has_text="Ann").get_by_role("button", name="Open").click()
    page.locator("#score").wait_for()
    expect(page.get_by_label("Your name")).to_have_value("Ann")


def test_an_old_tab_never_writes_over_newer_progress(page, server):
    begin(page, server, seasons=1)
    old, asleep = page.context.new_page(), page.context.new_page()
    asleep.add_init_script("addEventListener('storage', (event) => event.stopImmediatePropagation())")
    for tab in (old, asleep):
        press(visit(tab, server), "Continue")
        shows(tab, ".actions", "Plan season 2")
    press(page, "Repeat orders")
    shows(old, "#notice", "another tab")
    old.reload()
    shows(old, ".actions", "Plan season 3")
    press(asleep, "Plan season 2")
    shows(asleep, "#notice", "another tab")
    shows(asleep, ".actions", "Plan season 3")
    assert seasons_kept(page) == [2]


def test_games_in_the_storage_of_a_release_go_on(page, server):
    ((key, text),) = json.loads(STORED.read_text(encoding="utf-8")).items()
    state = json.loads(text)
    tabs_own = json.dumps(state | {"orders": state["orders"][:1], "student": "Bo", "screen": "orders"})
    visit(page, server, "menu").get_by_text("Free play").wait_for()
    page.evaluate("([key, a, b]) => { localStorage[key] = a; sessionStorage[key] = b; }", [key, text, tabs_own])
    page.reload()
    shows(page, ".games", "Bo · The Calm Forecast")
    page.get_by_role("listitem").filter(has_text="2 of 5").get_by_role("button", name="Continue").click()
    shows(page, ".panel", f"${state['report']['revenue']:,.0f}")
    press(page, "Plan season 3")
    expect(page.get_by_label("At clean lakes")).to_have_value("7")


def test_a_browser_that_keeps_nothing_says_so_and_plays_on(page, server):
    page.add_init_script("Storage.prototype.setItem = () => { throw new Error('full'); }")
    begin(page, server, seasons=2)
    shows(page, "#notice", "cannot keep your game")


def test_one_press_plays_one_season_and_its_report_can_be_reopened(page, server):
    begin(page, server)
    page.get_by_label("At invaded lakes").fill("40")
    page.get_by_role("button", name="Add").dblclick()
    shows(page, ".panel", "Inspectors here: 2")
    page.get_by_role("button", name="Run season 1").hover()
    for count, then in [(1, "Plan season 2"), (2, "Plan season 2"), (1, "Run season 2"), (2, "Run season 2")]:
        page.mouse.down(click_count=count)
        page.mouse.up(click_count=count)
        assert not page.evaluate("document.querySelector('.side').inert") or count == 1
        shows(page, ".actions", then)
    assert seasons_kept(page) == [1]

    press(page, "Report of season 1")
    page.locator("#moves").wait_for()
    first_report = page.locator(".panel table").inner_text()
    press(page, "Plan season 2")
    page.get_by_label("At invaded lakes").fill("0")
    page.get_by_role("button", name="Run season 2").focus()
    page.keyboard.down("Enter")
    shows(page, ".actions", "Plan season 3")
    page.get_by_role("button", name="Repeat orders").focus()
    for _ in range(5):
        page.keyboard.down("Enter")  # it is still held
    page.keyboard.up("Enter")
    assert not page.evaluate("document.querySelector('.side').inert")
    assert seasons_kept(page) == [2]
    page.reload()
    press(page, "Report of season 1")
    expect(page.locator(".panel table")).to_have_text(first_report, use_inner_text=True, timeout=PATIENCE_MS)


def test_a_double_tap_plays_no_season_on_a_phone_that_does_not_count_taps(page, server):
    visit(page, server).get_by_role("button", name="Start").wait_for()
    running = page.evaluate("""() => {
        const taps = [1, 2].map(() => new MouseEvent("click", { bubbles: true, detail: 1 }));
        for (const tap of taps) {
            dispatchEvent(new PointerEvent("pointerdown", { pointerType: "touch" }));
            document.querySelector(".primary").dispatchEvent(tap);
        }
        return document.querySelector(".side").inert;
    }""")
    assert not running
    assert seasons_kept(page) == [0]


def test_inspectors_cost_what_the_desk_says_and_the_focus_is_never_lost(page, server, small):
    def focus_after(name):
        page.get_by_role("button", name=name, exact=True).press("Enter")
        return page.evaluate("document.activeElement.textContent")

    busy = {"inspectors": {"a": 1}}
    luck = next(n for n in range(99) if play(game(small, [busy], n, fixed_pay=False))["inspections"] > 8)
    press(visit(page, server, f"yours-{luck}"), "Start")
    assert [focus_after(name) for name in ("Close the lake", "Reopen")] == ["Reopen", "Close the lake"]
    assert [focus_after("Add") for _ in range(5)] == ["Add"] * 5
    shows(page, ".panel", "Inspectors here: 4")
    assert [focus_after("Remove") for _ in range(3)] == ["Remove"] * 3
    shows(page, ".panel", "Each costs at most $6 a season")
    press(page, "Run season 1")
    expect(page.get_by_role("row", name="Inspections").locator("td")).to_have_text("−$6", timeout=PATIENCE_MS)


def test_the_debrief_advises_has_one_zero_and_replays_the_boats(page, server, small):
    page.set_viewport_size({"width": 375, "height": 667})
    begin(page, server, seasons=3)
    press(page, "Skill or luck?")
    change, result = best_change(game(small, {}, luck=3))["change"], debrief(game(small, {}, luck=3))
    shows(page, "#advice", f"{change['what']}. That one change would have added ${change['gain']:,.0f}")
    shows(page, ".debrief", "The optimizer is a computer program")
    expect(page.locator(".panel")).to_be_focused()
    assert page.locator(".panel").bounding_box()["height"] > 0.8 * 667

    optimizer = result["others"][1]
    shows(page, "#gains", f"The optimizer{money(optimizer['gain'])}{money(optimizer['own'])}")
    zero, mean, own = (
        float(re.match(r"M([\d.]+)", page.locator(mark).get_attribute("d"))[1])
        for mark in (".chart .zero", ".optimizer .mean", ".optimizer .own")
    )
    assert (own - zero) / (mean - zero) == pytest.approx(optimizer["own"] / optimizer["gain"])

    for name, valid in [("  ", False), ("\u200b", False), ("王芳", True)]:
        page.get_by_label("Your name").fill(name)
        assert page.locator("form").evaluate("form => form.checkValidity()") == valid

    press(page, "Watch your boats beside no fee")
    shows(page, ".policy h2", ["No fee", "Your orders"])
    page.get_by_label("Day", exact=True).press("End")
    shows(page, ".policy .count", [f"{len(result['tree'])} of 3 lakes"] * 2)
    press(page, "Back to the debrief")
    expect(page.get_by_role("button", name="Watch your boats")).to_be_focused()


def test_a_watched_policy_does_not_meet_the_classs_luck(page, server):
    visit(page, server).get_by_text("Or watch a policy play").click()
    press(page, "The optimizer")
    with page.expect_request("**/api/play") as sent:
        press(page, "Run season 1")
    assert sent.value.post_data_json["watching"] == "The optimizer"
    assert sent.value.post_data_json["luck"] != 3


@pytest.mark.parametrize("hung", [False, True])
def test_a_server_that_stops_or_hangs_leaves_no_stale_forecast(page, server, hung):
    page.clock.install()
    begin(page, server)
    shows(page, "#forecast", "Risk")
    never = "new Promise((_, fail) => signal.addEventListener('abort', fail))" if hung else "Promise.reject(Error())"
    page.evaluate(f"() => {{ window.working = fetch; window.fetch = (_, {{ signal }}) => {never}; }}")
    page.get_by_label("At invaded lakes").fill("40")
    if hung:
        page.clock.fast_forward(6000)
        shows(page, "#problem", "slow to answer")
        assert page.locator("#forecast table, .badge").count() == 0
        press(page, "Stop waiting")
    shows(page, "#problem", "did not answer")
    assert page.locator("#forecast table, .badge").count() == 0
    page.evaluate("() => { window.fetch = window.working; }")
    press(page, "Try again")
    shows(page, ".fee", ["$40"])
    expect(page.locator("#problem")).to_be_hidden()


def test_a_game_served_with_host_is_played_from_its_class_link(page, monkeypatch, capsys):
    def hold_a_class(server):
        server.private = False  # as on a real network, which a test must stay off
        threading.Thread(target=serve_forever, args=(server, 0.02), daemon=True).start()
        try:
            visit(page, server, "menu").get_by_label("Challenge").select_option("three-lakes")
            press(page, "Make a class link")
            page.locator("#class-link a").click()
            press(page, "Start")
            press(page, "Run season 1")
            page.locator("#moves").wait_for()
            assert page.url.startswith(f"http://127.0.0.2:{server.port}/#three-lakes-")
        finally:
            server.shutdown()

    try:
        socket.create_server(("127.0.0.2", 0)).close()
    except OSError:
        pytest.skip("this system has only one loopback address")
    serve_forever = Server.serve_forever
    monkeypatch.setattr(Server, "serve_forever", hold_a_class)
    with pytest.raises(SystemExit) as ended:
        main(["app", "--host", "127.0.0.2", "--port", "0", "--no-browser"])
    assert not ended.value.code
    assert "The app is at http://127.0.0.2:" in capsys.readouterr().out


def test_the_main_path_works_in_firefox(firefox, server, small):
    def click(name):
        firefox.find_element("xpath", f"//*[not(@inert)]/*/button[.='{name}']").click()

    firefox.navigate(f"{server.url}/#yours-3")
    for name in ("Start", "Add", "Run season 1", "Skip", "Repeat orders", "Skip", "Repeat orders", "Skip"):
        click(name)
    firefox.refresh()
    click("Skill or luck?")
    score = debrief(game(small, {"inspectors": {"a": 1}}, luck=3))["you"]["gain"]
    assert firefox.find_element("css selector", "#score").text == money(score)
    click("Watch your boats beside no fee")
    assert firefox.find_element("css selector", ".policy + .policy h2").text == "Your orders"
