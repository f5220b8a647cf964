"""Charts hold the results' own numbers."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

import wakeline
from abm.basics.wording import dollars
from abm.replicates.estimates import Estimate
from figures.style import plain
from tests.builders import build
from tests.experiments.calibration import planted
from tests.figures.samples import compare_quickly, crowded_scenario, key_of, markers
from wakeline import plots

ON_ONE_AXES = [name for name in plots.__all__ if not name.startswith(("save_", "write_", "side_by_side", "replay"))]
OTHER_ARGUMENTS = {"gain_bars": {"title": "Gains"}, "measure_over_time": {"measure": "out", "title": "Boats out"}}
# Figures whose names start with these words draw another kind of result than a run's.
STUDIES = {
    "sweep": lambda: wakeline.sweep("three-lakes", {"spread.pickup": [0.1, 0.2]}, replicates=30, workers=1),
    "sensitivity": lambda: wakeline.sensitivity(
        "three-lakes",
        {"spread.pickup": (0.1, 0.2), "damages.per_home": (50, 500)},
        hold_fees=True,
        samples=16,
        workers=1,
    ),
    "hindcast": lambda: wakeline.hindcast(planted.history(planted.world()), planted.START + 8, replicates=20),
    "gain_bars": lambda: {"fees": Estimate(5, 1, 30)},
    "measure": lambda: {
        "none": wakeline.simulate(
            "three-lakes", collect={"out": lambda model: model.boats_out}, replicates=3, workers=1
        )
    },
}


@pytest.fixture(scope="module")
def paper_low():
    scenario = wakeline.load("paper-low")
    return compare_quickly(scenario, {"closure": wakeline.Schedule.of(scenario, [0, wakeline.CLOSED])}, 200)


def band_at(band, season):
    heights = [y for x, y in band.get_paths()[0].vertices if x == season]
    return [min(heights), max(heights)]


@pytest.mark.parametrize("name", ON_ONE_AXES)
def test_every_figure_draws_on_the_axes_given(name, counties):
    results = next((make for start, make in STUDIES.items() if name.startswith(start)), lambda: counties)()
    ax, before = Figure().add_subplot(), dict(dict.items(mpl.rcParams))
    assert getattr(plots, name)(results, ax=ax, **OTHER_ARGUMENTS.get(name, {})) is ax
    assert ax.has_data()
    assert ax.get_title("left")
    assert dict(dict.items(mpl.rcParams)) == before


@pytest.mark.parametrize("name", ON_ONE_AXES)
def test_every_figure_refuses_what_it_cannot_draw(name):
    with pytest.raises(wakeline.InputError, match="cannot draw a str"):
        getattr(plots, name)("region", **OTHER_ARGUMENTS.get(name, {}))


def test_mistakes_name_the_remedy(region, tmp_path):
    for call, message in (
        (lambda: plots.risk_map(region, "horizn"), "Did you mean 'horizon'"),
        (lambda: plots.fee_map(region, season=7), "from 1 to 6"),
        (lambda: plots.convergence(region, "none"), "No optimizer"),
        (lambda: plots.side_by_side(plots.risk_map, region, []), "at least one"),
        (lambda: plots.save_figure(Figure(), tmp_path / "a.jpg"), r"\.png, \.svg or \.pdf"),
        (lambda: plots.save_animation(region, tmp_path / "a.mp4"), r"\.gif"),
        (lambda: plots.save_animation(region, tmp_path / "a.gif", replicate=200), "0 to 199"),
        (lambda: wakeline.save_results(region, tmp_path / "out", figure_formats=["eps"]), "png, svg or pdf"),
    ):
        with pytest.raises(wakeline.InputError, match=message):
            call()
    assert not list(tmp_path.iterdir())


def test_the_forecast_lies_over_the_fan_of_replicates(region):
    ax, result = plots.lakes_over_time(region, "horizon"), region.policies["horizon"]
    (mean, forecast), counts = ax.lines, result.simulation.invaded_by_replicate
    assert list(mean.get_xdata()) == list(range(7))
    assert mean.get_ydata()[-1] == pytest.approx(counts.mean())
    assert forecast.get_ydata()[1:] == pytest.approx(result.forecast.invaded.sum(axis=1))
    for band, shares in zip(ax.collections, ([0.05, 0.95], [0.25, 0.75]), strict=True):
        assert band_at(band, 6) == list(np.quantile(counts, shares, method="inverted_cdf"))


def test_policies_side_by_side_share_a_scale(region):
    left, right = plots.side_by_side(plots.lakes_over_time, region).axes
    assert [ax.get_title("left") for ax in (left, right)] == ["With no fee", f"With {region.labels['horizon'].lower()}"]
    assert left.get_ylim() == right.get_ylim()


def test_the_fan_opens_at_the_start_where_the_start_is_a_coin_toss(paper_low):
    assert band_at(plots.lakes_over_time(paper_low, "none").collections[0], 0) == [0, 2]


def test_each_lake_stands_at_its_forecast_and_realized_risk(region):
    ax = plots.forecast_against_realized(region, "none")
    lakes = region.policies["none"].lakes().query("invaded_at_start == 0")
    points = sorted(point for dots in markers(ax) for point in dots.get_offsets().tolist())
    assert points == sorted(lakes[["forecast", "realized"]].to_numpy().tolist())
    bars = sorted([x, low, high] for part in ax.collections[::2] for (x, low), (_, high) in part.get_segments())
    assert bars == sorted(lakes[["forecast", "low", "high"]].to_numpy().tolist())


def test_the_histogram_keeps_losses_ties_and_gains_apart():
    scenario = build({"damages.per_home": 3000}, {"id": list("abc"), "homes": [1, 1, 9], "invaded": [0.5, 0, 0]})
    comparison = compare_quickly(scenario, {"rule": lambda season, invaded: 20.0 * invaded}, 200)
    ax, result = plots.gain_distribution(comparison), comparison.policies["rule"]
    bars, (tie,) = ax.containers
    assert result.gains.min() < 0 < result.gains.max()
    assert sum(bar.get_height() for bar in bars if bar.get_center()[0] < 0) == pytest.approx((result.gains < 0).mean())
    assert sum(bar.get_height() for bar in bars if bar.get_center()[0] > 0) == pytest.approx((result.gains > 0).mean())
    assert tie.get_height() == (result.gains == 0).mean() > 0
    assert [line.get_xdata()[0] for line in ax.lines] == [0, result.gain.mean]


def test_the_fee_grid_holds_every_fee_and_marks_the_closure(awkward):
    ax = plots.fees_over_time(awkward)
    assert ax.collections[0].get_array().tolist() == [[None, 30], [4, 2], [0, 1], [0, 0], [0, 0]]
    assert markers(ax)[0].get_offsets().tolist() == [[1, 0]]
    assert ax.get_yticklabels()[0].get_text() == "<script>"


def test_many_lakes_get_median_fees_and_a_count_of_closures():
    scenario = crowded_scenario(60)
    fees = np.random.default_rng(1).uniform(0, 20, (3, 60))
    fees[1, 25:32] = wakeline.CLOSED
    ax = plots.fees_over_time(compare_quickly(scenario, [wakeline.Schedule.of(scenario, fees)], 2))
    (median,) = (line for line in ax.lines if line.get_label().startswith("Clean"))
    assert median.get_ydata() == pytest.approx([np.median(row[np.isfinite(row)]) for row in fees[:, 20:]])
    assert [(text.get_position()[0], text.get_text()) for text in ax.texts] == [(2, "7")]
    assert "Closed" in key_of(ax)


def test_convergence_shows_every_pass_and_says_when_it_stopped_early(region):
    history = region.policies["horizon"].policy.optimization.history
    best, *passes = plots.convergence(region).lines
    assert best.get_ydata()[-1] == history.max()
    assert sorted(x for line in passes for x in line.get_xdata()) == list(range(1, len(history) + 1))
    assert "not converged" in plots.convergence(wakeline.optimize(region.scenario, max_iterations=2)).get_xlabel()


def test_the_tree_hangs_each_lake_from_its_source(region):
    run = wakeline.realize(region.scenario.with_values({"spread.pickup": 1.0}), engine="fast")
    ax, names = plots.invasion_tree(run), run.scenario.lakes.set_index("id")["name"]
    name_at = {tuple(text.xy): text.get_text() for text in ax.texts}
    elbows = {(name_at[tuple(a)], name_at[tuple(b)], b[0]) for a, _, b in ax.collections[0].get_segments()}
    spread = run.invasions().dropna()
    assert len(spread) > 3
    assert elbows == {(names[row.source], names[row.lake], row.season) for row in spread.itertuples()}


def test_the_rivals_chart_has_each_gain_and_worst_regret(counties, awkward):
    ax, names = plots.gain_by_rival(counties), [*list(counties.policies)[1:], "none"]
    gains = np.array([[own.policies[name].gain.mean for name in names] for own in counties.rivals.values()])
    bars = [part for part in ax.containers if isinstance(part, BarContainer)]
    assert [[bar.get_width() for bar in part] for part in bars] == pytest.approx(gains)
    regrets = [text.get_text() for text in ax.texts if getattr(text, "xy", [0])[0] == 1.03]
    assert regrets == [plain(dollars(most)) for most in (gains.max(axis=1, keepdims=True) - gains).max(axis=0)]
    with pytest.raises(wakeline.InputError, match="no rivals"):
        plots.gain_by_rival(awkward)


def test_the_budget_chart_passes_through_the_policys_own_gain(counties):
    optimized, ranked, _ = plots.gain_by_budget(counties).lines
    gain = dict(optimized.get_xydata())[200]
    assert gain == pytest.approx(counties.policies["inspect:hours=200"].forecast_gain, rel=0.02)
    assert (optimized.get_ydata() >= ranked.get_ydata() - 1e-6).all()
    with pytest.raises(wakeline.InputError, match="No optimizer placed inspections"):
        plots.gain_by_budget(counties, "horizon")
