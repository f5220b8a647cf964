"""The classroom app in a real browser, against a server that the tests start.

What the page shows is compared with a plain `LakeModel`. Every wait is for a condition, so a slow machine only
takes longer.
"""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

import wakeline
from abm.basics.wording import dollars
from abm.welfare import season_welfare
from tests.builders import build

PATIENCE_MS = 90_000
ODD_NAMES = ["<script>alert(1)</script>", "$x^$ {{1+1}}", "Mällé Lac"]
# Five boaters who almost surely carry the species to both clean lakes in the first season.
ODD = build(
    {"name": "<b>Odd</b>", "seasons": 3, "days": 12, "spread.pickup": 0.9, "spread.pressure_weight": 4.0},
    lakes={"id": ["a", "b", "c"], "name": ODD_NAMES, "homes": [2, 3, 5], "invaded": [1, 0, 0]},
)


@contextmanager
def running_app(scenario, log):
    command = [sys.executable, "-m", "wakeline", "app", str(scenario), "--port", "0", "--no-browser"]
    with log.open("w") as errors, subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())
            assert address, log.read_text()
            yield address[0]
            server.send_signal(signal.SIGTERM)
            server.wait(PATIENCE_MS / 1000)
        finally:
            server.kill()
    assert "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture(scope="module")
def address(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    with running_app(wakeline.save_scenario(ODD, folder / "odd"), folder / "errors.txt") as url:
        yield url


class Tab:
    def __init__(self, page, address):
        self.page = page
        page.set_default_timeout(PATIENCE_MS)
        page.emulate_media(reduced_motion="reduce")
        page.goto(address)
        self.shows(season=1, day=0)

    def waits(self, selector, text):
        expect(self.page.locator(selector)).to_have_text(text, timeout=PATIENCE_MS)

    def shows(self, **counts):
        for key, value in counts.items():
            self.waits(f"#wl-{key}", str(value))

    def has(self, selector, count):
        expect(self.page.locator(selector)).to_have_count(count, timeout=PATIENCE_MS)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def renews_buttons(self, action):
        """Do something that replaces the play buttons, and wait for the new ones, lest a click go to the old."""
        self.page.get_by_role("button", name="Reset").evaluate("button => button.dataset.old = ''")
        action()
        self.has("button[data-old]", 0)
        self.has(".wl-controls button", 4)

    def choose(self, label, option):
        self.page.locator(".v-select", has=self.page.get_by_text(label, exact=True)).click()
        self.renews_buttons(self.page.get_by_role("option", name=option).click)

    def slide(self, label, value):
        self.page.get_by_label(label).fill(str(value))

    def reset(self):
        self.renews_buttons(lambda: self.press("Reset"))
        self.shows(season=1, day=0)

    def scores(self, name, model):
        welfare = dollars(season_welfare(model.world, np.array(model.accounts)).sum())
        self.waits(f"#wl-scores tr:has(th:text-is('{name}')) td:first-of-type", welfare)

    def boats(self, kind):
        return re.findall(r"M([^h]+)h", self.page.locator(f"#wl-boats-{kind}").get_attribute("d"))

    def plotted(self, plot, line):
        """A line's values, read off the picture as a person would: from its points' heights and the axis labels."""
        figure = self.page.locator(f"#wl-plot-{plot}")
        heights = "nodes => nodes.map(node => node.getBoundingClientRect()).map(box => box.y + box.height / 2)"
        levels = [float(re.sub("[$,]", "", text)) for text in figure.locator(".wl-grid + text").all_text_contents()]
        axis = np.polyfit(figure.locator(".wl-grid").evaluate_all(heights), levels, 1)
        return np.polyval(axis, figure.locator(f"[data-line='{line}'] circle").evaluate_all(heights))


@pytest.fixture
def tab(page, address):
    return Tab(page, address)


def after(seasons, scenario, fees=None, seed=0):
    model = wakeline.LakeModel(scenario, fees, seed=seed)
    for _ in range(seasons):
        model.run_season()
    return model


def test_boats_move_lakes_turn_and_the_plots_follow_the_model(tab):
    tab.choose("Scenario", "region")
    tab.has(".wl-lake", 30)
    model, places, carriers = wakeline.LakeModel(wakeline.load("region")), set(), 0
    while model.day < 3 or not carriers:
        carrying = {boater for boater in model.boaters if boater.carrying}
        model.step()
        carrying = {b for b in model.boaters if b.carrying or (b in carrying and b.lake and not b.lake.invaded)}
        tab.press("Step")
        tab.shows(day=model.day, boats=model.boats_out, carriers=len(carrying))
        # The counts and the map are drawn by separate messages.
        tab.page.wait_for_function(
            """([out, carrying]) => [["out", out], ["carrying", carrying]].every(([kind, count]) =>
                document.getElementById("wl-boats-" + kind).getAttribute("d").split("M").length - 1 === count)""",
            arg=[model.boats_out - len(carrying), len(carrying)],
        )
        places.add(tuple(tab.boats("out")))
        carriers += len(carrying)
    assert len(places) > 1

    invaded = [2]
    for season in range(1, 5):
        model.run_season()
        invaded.append(model.lakes_invaded)
        tab.press("Step a season")
        tab.shows(season=season, day=40, invaded=invaded[-1])
    assert invaded[-1] > invaded[0]
    tab.has(".wl-lake.invaded", invaded[-1])
    tab.has(".wl-infection", invaded[-1] - invaded[0])
    tab.scores("This run", model)
    tab.has("[data-line='This run'] circle", 5 + 4)

    forecast, undiscount = wakeline.forecast(model.world), (1 + model.world.settings.discount_rate) ** np.arange(1, 11)
    assert tab.plotted("invaded", "This run") == pytest.approx(invaded, abs=0.1)
    assert tab.plotted("invaded", "Forecast") == pytest.approx([2, *forecast.invaded.sum(axis=1)], abs=0.1)
    realized = season_welfare(model.world, np.array(model.accounts))
    assert tab.plotted("welfare", "This run") / undiscount[:4] == pytest.approx(realized, rel=0.003)
    assert (tab.plotted("welfare", "Forecast") / undiscount).sum() == pytest.approx(forecast.welfare, rel=0.003)


def test_a_manager_plays_every_season_beside_no_fee_and_the_optimizer(tab):
    tab.choose("Policy", "Play the manager")
    tab.page.locator(".wl-lake").nth(2).click()
    tab.waits(".wl-manager .v-select__selection", ODD_NAMES[2])
    tab.press("Close lake")
    tab.waits(".wl-fee", ["closed"])
    tab.renews_buttons(lambda: tab.press("▶"))  # play stops by itself for the next decision
    tab.shows(season=1, day=12)

    tab.press("Reopen lake")
    tab.has(".wl-fee", 0)
    tab.slide("Fee at clean lakes", 7)
    tab.slide("Fee at invaded lakes", 20)
    tab.waits(".wl-fee", ["$20", "$20", "$7"])
    tab.renews_buttons(lambda: tab.press("Step a season"))
    tab.shows(season=2, day=12)
    tab.press("▶")
    tab.waits("#wl-message", re.compile("You finished .* no fee and .* the optimizer"))

    def orders(season, invaded):
        return {"c": wakeline.CLOSED} if season == 1 else np.where(invaded, 20, 7)

    tab.scores("You", after(3, ODD, orders))
    tab.scores("No fee", after(3, ODD))
    tab.scores("Optimizer", after(3, ODD, wakeline.optimize(ODD).schedule))


def test_reset_keeps_the_sliders_and_tabs_keep_their_own_models(tab, address):
    other = Tab(tab.page.context.new_page(), address)
    other.press("Step")
    other.shows(day=1)

    tab.page.bring_to_front()
    tab.renews_buttons(lambda: tab.slide("Damage a home", 250))
    tab.renews_buttons(lambda: tab.slide("Luck", 5))
    tab.choose("Policy", "The best flat fee")
    changed = ODD.with_values({"damages.per_home": 250})
    expected = after(3, changed, wakeline.optimize(changed, "flat").schedule, seed=5)
    for _ in range(3):
        for season in (1, 2):
            tab.press("Step a season")
            tab.shows(season=season, day=12)
        tab.press("▶")
        tab.shows(season=3, day=12)
        tab.scores("This run", expected)
        tab.reset()
        assert [tab.page.get_by_label(label).input_value() for label in ("Damage a home", "Luck")] == ["250", "5"]

    other.page.bring_to_front()
    other.press("Step")
    other.shows(season=1, day=2)
    other.press("Step a season")
    other.scores("This run", after(1, ODD))


def test_reset_stops_play_at_the_very_start(tab):
    tab.choose("Scenario", "region")
    tab.press("▶")
    tab.waits("#wl-day", re.compile("[1-9]"))
    tab.reset()
    tab.press("Step a season")
    tab.shows(season=1, day=40)
    tab.press("Step")
    tab.shows(season=2, day=1)


def test_odd_names_stay_text(tab):
    tab.waits(".wl-name:not(.town)", [ODD_NAMES[0][:23] + "…", *ODD_NAMES[1:]])
    tab.waits(".wl-lake title", [re.compile("^" + re.escape(name)) for name in ODD_NAMES])
    tab.waits(".v-toolbar__title", "wakeline · <b>Odd</b>")
    tab.press("Step a season")
    tab.waits("#wl-message", f"Newly invaded: {ODD_NAMES[1]}, {ODD_NAMES[2]}.")
    tab.choose("Policy", "Play the manager")
    tab.page.locator(".wl-manager .v-select").click()
    tab.waits(".menuable__content__active [role=option]", ODD_NAMES)
