"""The player, in a real browser."""

import numpy as np
import pytest
from playwright.sync_api import expect

import wakeline
from figures.replay.painter import MapPainter
from tests.builders import build

DAYS = 6
LAKES = {
    "id": list("abc"),
    "name": ["</script><b>A", "$x^$ {{1+1}}", "Mällé"],
    "homes": [2, 3, 5],
    "invaded": [1, 0, 0],
}


class Treated(wakeline.LakeModel):
    def close_season(self):
        super().close_season()
        if self.season == 2:
            self.lakes[0].invaded = False


@pytest.fixture(scope="module")
def replay():
    """With no fee both clean lakes fall in the first season, and with the source closed neither ever does."""
    scenario = build({"name": "<i>Odd", "spread.pressure_weight": 9}, LAKES, {"id": ["n", "s"], "boaters": [25, 15]})
    shut = wakeline.Schedule.of(scenario, {"a": wakeline.CLOSED, "c": 12})
    return wakeline.watch(scenario, {"<u>Shut": shut}, seed=0, futures=2, model=Treated, workers=1)


@pytest.fixture
def player(page, replay, tmp_path):
    """Paused, as it is for a reader who asks for less motion."""
    page.emulate_media(reduced_motion="reduce")
    page.goto(replay.save(tmp_path / "replay.html").as_uri())
    page.wait_for_selector(".replay", timeout=60_000)
    return page


def go_to(page, season, day):
    page.get_by_label("Day", exact=True).fill(str(season * (DAYS + 1) + day))


def counts(page, selector):
    return [side.locator(selector).count() for side in page.locator(".policy").all()]


def test_it_draws_the_record_of_each_side(player, replay):
    assert player.locator("h1, h2").all_inner_texts() == ["<i>Odd", "No fee", "<u>Shut"]
    go_to(player, 0, 3)
    days = [run.seasons[0]["days"][3] for run in replay.futures[0].runs]
    assert counts(player, ".boats :not(.home)") == [day["boats_out"] for day in days]
    assert counts(player, ".boats .carrier") == [len(days[0]["bringing"]), 0]
    assert counts(player, ".trail[d^=M]") == [len(days[0]["bringing"]), 0] != [0, 0]
    assert player.locator(".fee").all_text_contents() == ["closed", "$12"]
    assert counts(player, ".lake.invaded") == [1, 1]

    go_to(player, 0, DAYS)
    assert (counts(player, ".lake.invaded"), counts(player, ".arrow")) == ([3, 1], [2, 0])
    expect(player.locator(".news").first).to_have_text("$x^$ {{1+1}} and Mällé are invaded.")
    go_to(player, 1, DAYS)
    assert player.locator(".count b").all_inner_texts() == ["2", "0"]
    expect(player.locator(".news").last).to_contain_text("Clean again: </script><b>A")


def test_the_film_puts_its_boats_where_the_player_does(player, replay):
    class Noting:
        def __init__(self):
            self.places = []
            self.line = self.disc = lambda *_: None

        def boat(self, place, *_, **__):
            self.places.append(place)

    go_to(player, 0, 2)
    MapPainter(replay.for_page()["atlas"]).boats(pen := Noting(), replay.futures[0].runs[0].seasons[0]["days"][2], 0.5)
    where = "boats => boats.map((boat) => boat.transform.baseVal[0].matrix).map(({ e, f }) => [e, f])"
    drawn = np.array(player.locator(".policy").first.locator(".boats path").evaluate_all(where)) @ (1, 1j)
    assert np.sort(drawn) == pytest.approx(np.sort(pen.places), abs=0.01)


def test_the_keyboard_steps_follows_and_changes_future(player, replay):
    go_to(player, 0, 0)
    for key in ("ArrowRight", "ArrowRight", "Shift+ArrowRight", "ArrowLeft"):
        player.keyboard.press(key)
    expect(player.locator(".clock")).to_have_text("Season 2Day 2 of 6")

    go_to(player, 0, 0)
    days = replay.futures[0].runs[0].seasons[0]["days"]
    day, landing = next((number, day["landings"][0]) for number, day in enumerate(days) if day["landings"])
    player.keyboard.press("f")
    go_to(player, 0, day)
    story = (
        f"Boater {landing.boat} of {'ns'[landing.town]} goes to {LAKES['name'][landing.lake]} and brings the species"
    )
    expect(player.locator(".news").first).to_contain_text(story)
    assert player.locator(".policy").first.locator(".carrier.followed").count() == 1

    player.keyboard.press("n")
    expect(player.locator(".about")).to_contain_text("Future 2 of 2")
    go_to(player, 0, 1)
    assert counts(player, ".boats :not(.home)") == [
        run.seasons[0]["days"][1]["boats_out"] for run in replay.futures[1].runs
    ]


def test_it_plays_to_the_end_and_skips_the_quiet_days(player, replay):
    player.get_by_label("Speed").select_option("8")
    player.evaluate("""() => {
        const clock = document.querySelector(".clock");
        window.seen = [clock.textContent];
        new MutationObserver(() => seen.push(clock.textContent)).observe(clock, { childList: true });
    }""")
    player.get_by_role("button", name="Play").click()
    expect(player.get_by_role("button", name="Play again")).to_be_visible(timeout=60_000)
    eventful = replay.for_page()["futures"][0]["eventful"]
    moments = [[*(f"Day {day + 1} of 6" for day in days), "The season ends"] for days in eventful]
    assert player.evaluate("seen") == [f"Season {n}{moment}" for n, some in enumerate(moments, 1) for moment in some]


def test_it_fits_a_phone_inside_a_notebook(page, replay):
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(reduced_motion="reduce")
    page.set_content(replay._repr_html_())
    frame = page.frame_locator("iframe")
    expect(frame.locator(".about")).to_contain_text("seed 0", timeout=60_000)
    first, second = (side.bounding_box() for side in frame.locator(".policy").all())
    assert first["width"] > 320
    assert second["y"] >= first["y"] + first["height"]
    overflow = "const page = document.querySelector('iframe').contentDocument.documentElement;"
    page.wait_for_function(f"() => {{ {overflow} return page.scrollHeight <= page.clientHeight }}")
    assert page.evaluate(f"() => {{ {overflow} return page.scrollWidth - page.clientWidth }}") == 0
