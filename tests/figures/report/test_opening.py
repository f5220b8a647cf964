"""The report of a run on the agents opens with their replay."""

import pytest
from playwright.sync_api import expect

import wakeline
from figures.report.render import page_content, write_pages
from figures.selection import same_luck
from tests.builders import build


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_the_replay_comes_first_where_the_agents_ran(engine, page, tmp_path):
    lakes = {"id": list("abcdef"), "homes": [9] * 6, "invaded": [1] + [0] * 5}
    scenario = build({"spread.pressure_weight": 3}, lakes)
    shut = {"shut": wakeline.Schedule.of(scenario, {"a": wakeline.CLOSED})}
    results = wakeline.validate(scenario, shut, engine=engine, replicates=20, workers=1)
    luck = same_luck(results)
    write_pages(page_content(results, luck, None), {}, tmp_path)
    page.emulate_media(reduced_motion="reduce")
    page.goto((tmp_path / "report.html").as_uri())

    assert page.locator(".policies table").count() == 1
    assert page.locator("iframe").count() == (engine == "agents")
    if engine == "agents":
        tops = [page.locator(part).first.bounding_box()["y"] for part in ("iframe", ".policies table", ".cards")]
        assert tops == sorted(tops)
        player = page.frame_locator("iframe")
        player.get_by_label("Day", exact=True).fill("13", timeout=60_000)
        ends = [str(run.invaded_after(2).sum()) for run in luck.runs.values()]
        assert ends[0] != ends[1]
        expect(player.locator(".count b")).to_have_text(ends)
