"""The animation shows a typical one of the comparison's own replicates."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image, ImageSequence

import wakeline
from figures.animation import Panel
from figures.layout import layout
from figures.selection import same_luck
from figures.style import INVADED, YELLOW, new_figure
from tests.builders import build
from tests.figures.samples import compare_quickly, lakes_at
from wakeline import plots


def react(season, invaded):
    return 20.0 * invaded


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_a_replay_is_the_replicate_that_was_counted(engine):
    comparison = wakeline.run(build(), [react], engine=engine, replicates=6, seed=3, workers=1)
    gains = [same_luck(comparison, replicate=replicate).gain_by_season.sum() for replicate in range(6)]
    assert gains == pytest.approx(comparison.policies["react"].gains)
    assert len(set(gains)) > 1


def test_so_is_a_replay_with_drawn_parameters():
    scenario = wakeline.load("region", {"rivals": {}}).with_values({"ranges": {"spread.pickup": [0.01, 0.5]}})
    toll = {"toll": wakeline.Schedule.of(scenario, 2.0)}
    comparison = wakeline.run(scenario, toll, engine="fast", replicates=10, workers=1, draw_parameters=True)
    gains = [same_luck(comparison, "toll", replicate).gain_by_season.sum() for replicate in range(10)]
    assert gains == pytest.approx(comparison.policies["toll"].gains)


def test_the_replicate_shown_is_a_middling_one(region):
    gains = region.policies["horizon"].gains
    assert 0.25 < (gains < same_luck(region).gain_by_season.sum()).mean() < 0.75


def test_a_frame_marks_the_lakes_of_its_season(region):
    luck, places = same_luck(region), layout(region.scenario).lakes
    panel, when = Panel(luck, "none", new_figure().add_subplot()), luck.runs["none"].invaded_in
    season = int(when[when <= 6].max())
    _, _, earlier, new, *_, count, _ = panel.draw(season - 1, season)
    assert set(lakes_at(new, places)) == set(np.flatnonzero(when == season))
    assert set(lakes_at(earlier, places)) == set(np.flatnonzero((when > 0) & (when < season)))
    assert count.get_text() == f"{(when <= season).sum()} of 30 lakes invaded"


def test_the_gif_has_the_start_and_every_season_on_both_sides(region, tmp_path):
    plots.save_animation(region, tmp_path / "spread.gif")
    with Image.open(tmp_path / "spread.gif") as gif:
        frames = [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]
    assert len(frames) == 7
    runs = same_luck(region).runs.values()
    for season, frame in enumerate(frames):
        maps = np.array_split(frame[: int(0.9 * len(frame))], 2, axis=1)  # without the key
        for side, run in zip(maps, runs, strict=True):
            newly, earlier = run.invaded_in == season, run.invaded_in < season
            for colour, lakes in ((YELLOW, newly), (INVADED, earlier)):
                pixels = (np.abs(side - 255 * np.array(to_rgb(colour))).max(axis=2) < 8).sum()
                assert (pixels > 8) == (lakes & (run.invaded_in > 0)).any()


def test_a_long_run_skips_seasons_but_not_the_last(tmp_path, monkeypatch):
    spans, draw = [], Panel.draw
    monkeypatch.setattr(Panel, "draw", lambda panel, *span: spans.append(span) or draw(panel, *span))
    plots.save_animation(compare_quickly(build({"seasons": 70}), [], 2), tmp_path / "long.gif")
    assert len(spans) == 26
    assert [season for previous, last in spans for season in range(previous + 1, last + 1)] == list(range(1, 71))
