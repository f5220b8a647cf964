"""Maps hold the results' own values, at the lakes' own places."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

import wakeline
from abm.basics.sphere import great_circle_km
from abm.hazard import traffic
from figures.layout import layout
from figures.outlines import outlines
from figures.routes import boat_routes
from figures.style import FEE_SCALE, RISK_SCALE, rendering
from tests.builders import build, random_scenario
from tests.figures.samples import coloured_values, crowded_scenario, key_of, lakes_at, markers
from wakeline import plots


def drawn(ax):
    with rendering(ax.figure):
        FigureCanvasAgg(ax.figure).draw()
    return ax


@pytest.mark.parametrize(("policy", "season"), [("none", None), ("horizon", 3)])
def test_the_risk_map_colours_each_clean_lake_by_its_risk(region, policy, season):
    shown = coloured_values(plots.risk_map(region, policy, season=season), layout(region.scenario).lakes)
    risk = region.policies[policy].simulation.invaded[(season or 6) - 1]
    assert shown == {lake: risk[lake] for lake in np.flatnonzero(region.scenario.invaded_at_start == 0)}


def test_the_change_map_shows_the_policy_less_no_fee(region):
    shown = coloured_values(plots.risk_change_map(region), layout(region.scenario).lakes)
    with_fees, without = (region.policies[name].simulation.invaded[-1] for name in ("horizon", "none"))
    assert list(shown.values()) == pytest.approx(100 * (with_fees - without)[list(shown)])
    assert sum(shown.values()) < 0


@pytest.mark.parametrize("west", [-95.0, 179.5])
def test_distances_on_the_page_and_the_scale_bar_are_true(west):
    degrees = np.array([[60, west], [60, (west + 182) % 360 - 180], [61, west]])
    lakes = {"id": list("abc"), "homes": [1] * 3, "invaded": [1, 0, 0], "lat": degrees[:, 0], "lon": degrees[:, 1]}
    scenario = build(lakes=lakes)
    ax = drawn(plots.risk_map(wakeline.forecast(scenario)))
    pixels, km = ax.transData.transform(layout(scenario).lakes), great_circle_km(degrees, degrees)
    (bar,) = ax.artists
    km_a_pixel = float(bar.txt_label.get_text().removesuffix(" km")) / bar.size_bar.get_window_extent().width
    for a, b in combinations(range(3), 2):
        assert np.linalg.norm(pixels[a] - pixels[b]) * km_a_pixel == pytest.approx(km[a, b], rel=0.01)


def test_marker_areas_are_in_proportion_to_lake_areas(awkward):
    dots = markers(plots.risk_map(awkward))[0]
    areas = awkward.scenario.lakes["area_ha"].to_numpy()[lakes_at(dots, layout(awkward.scenario).lakes)]
    assert dots.get_sizes() / dots.get_sizes().max() == pytest.approx(areas / 200)


def test_a_diagram_says_so_and_has_no_scale_bar():
    forecast = wakeline.forecast("paper-low")
    ax = plots.risk_map(forecast)
    texts = {text.get_text() for text in ax.texts}
    assert {"A diagram: the lakes have no coordinates", f"A: {forecast.invaded[-1, 0]:.0%}"} <= texts
    assert not ax.artists


def test_names_on_the_region_do_not_overlap(region):
    boxes = [text.get_window_extent().padded(-1.5) for text in drawn(plots.risk_map(region)).texts]
    assert len(boxes) >= region.scenario.lake_count
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_crowded_map_draws_every_lake_and_keeps_its_key_on_the_page():
    scenario = crowded_scenario()
    for ax in map(drawn, (plots.traffic_network(scenario), plots.risk_map(wakeline.forecast(scenario)))):
        assert sum(len(dots.get_offsets()) for dots in markers(ax)) == scenario.lake_count
        assert 0 < len(ax.texts) <= 8
        assert ax.get_legend().get_window_extent().y0 >= 0


@pytest.mark.parametrize(
    ("county", "lon", "drawn"),
    [
        (["Douglas", "St. Louis County"], -92.3, True),
        (None, -92.3, True),
        (["Made", "Up"], -92.3, False),
        (None, 20, False),
    ],
)
def test_us_counties_are_drawn_only_where_the_lakes_lie_in_them(county, lon, drawn):
    lakes = {"id": ["a", "b"], "homes": [1, 1], "invaded": [1, 0], "lat": [45.93, 47.5], "lon": [lon - 3.1, lon]}
    scenario = build(lakes=lakes | ({"county": county} if county else {}))
    found = {outline.name: outline for outline in outlines(scenario)}
    assert bool(found) == drawn
    if drawn:
        assert Path(found["Douglas"].rings[0]).contains_point(layout(scenario).lakes[0])
        assert "Bayfield" not in found  # across the border, in Wisconsin


def test_a_map_has_the_scenarios_own_outlines_years_and_units(counties):
    ax = drawn(plots.fee_map(counties, "horizon"))
    assert [outline.name for outline in outlines(counties.scenario)] == ["Crow Wing", "Cass"]
    (borders,) = (part for part in ax.collections if isinstance(part, LineCollection))
    inside = Path(borders.get_segments()[1]).contains_points(layout(counties.scenario).lakes)
    assert list(inside) == list(counties.scenario.lakes["county"] == "Cass")
    assert ax.get_title("left") == f"Fees in 2026: {counties.labels['horizon'].lower()}"
    (bar,) = ax.artists
    km = bar.size_bar.get_window_extent().transformed(ax.transData.inverted()).width
    assert km / float(bar.txt_label.get_text().removesuffix(" mi")) == pytest.approx(1.609, rel=0.01)
    chart = plots.lakes_over_time(counties)
    assert {int(tick.get_text()) - tick.get_position()[0] for tick in chart.get_xticklabels()} == {2025}


def test_the_fee_map_crosses_out_closures(awkward):
    places = layout(awkward.scenario).lakes
    first, second = plots.fee_map(awkward), plots.fee_map(awkward, season=2)
    assert coloured_values(first, places) == {1: 4, 2: 0, 3: 0, 4: 0}
    assert lakes_at(markers(first)[-1], places).tolist() == [0]
    assert "Closed" in key_of(first)
    assert coloured_values(second, places) == {0: 30, 1: 2, 2: 1, 3: 0, 4: 0}
    assert "Closed" not in key_of(second)


def test_the_inspection_map_shows_the_shares(awkward):
    shown = coloured_values(plots.inspection_map(awkward), layout(awkward.scenario).lakes)
    assert shown == {0: 0, 1: 0.25, 2: 0, 3: 0, 4: 0}


def test_routes_match_the_closed_form():
    scenario = build(lakes={"id": list("abc"), "homes": [1] * 3, "invaded": [1, 0, 0]})
    appeal = np.exp([-0.5 - 0.2, -0.5, -0.5])
    chances, routes = appeal / (1 + appeal.sum()), boat_routes(scenario)
    assert len(routes.boats) == 6
    assert routes.boats == pytest.approx(5 * (6 - 1) * chances[routes.start] * chances[routes.end])
    lines = [part for part in plots.traffic_network(scenario).collections if isinstance(part, LineCollection)]
    (other,), risky = (part.get_linewidths() for part in lines)
    assert np.array(risky) / other == pytest.approx([np.exp(-0.2)] * 2)


@pytest.mark.parametrize("seed", range(6))
def test_routes_add_up_to_the_forecasts_arrivals(seed):
    scenario = random_scenario(seed, lakes=4)
    routes, start = boat_routes(scenario), scenario.invaded_at_start
    carried = scenario.settings.spread.pickup * np.bincount(routes.end, routes.boats * start[routes.start], 4)
    assert carried == pytest.approx(traffic(scenario, 0, wakeline.Schedule.of(scenario).charges(0), start).arrivals)


@pytest.mark.parametrize("scale", [RISK_SCALE, FEE_SCALE], ids=lambda scale: scale.name)
def test_colour_scales_darken_steadily(scale):
    luminance = scale(np.linspace(0, 1, 9))[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (np.diff(luminance) < 0).all()


def test_a_map_fits_on_plain_shared_axes(region):
    left, right = Figure().subplots(1, 2, sharex=True, sharey=True)
    plots.risk_map(region, "none", ax=left)
    ax = drawn(plots.risk_map(region, "horizon", ax=right))
    assert ax.bbox.contains(*ax.transData.transform(layout(region.scenario).lakes.max(axis=0)))
