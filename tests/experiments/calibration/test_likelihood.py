"""The likelihood and its priors against closed forms, quadrature and finite differences."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from scipy.stats import gamma

import wakeline
from abm.basics.progress import silent
from abm.hazard import KINDS
from experiments.calibration.keys import LAKE_VARIANCE, PRESSURE, SUITABILITY, FreeKeys, spread_keys
from experiments.calibration.likelihood import Likelihood, YearlySums
from experiments.calibration.posterior import Posterior
from experiments.calibration.record import Exposure, History
from tests.builders import build
from tests.experiments.calibration.planted import START, counted_record, history, world

YEARS = range(START + 1, START + 16)
LOG_YEARS = np.random.default_rng(0).normal(0, 0.4, len(YEARS))


def likelihood_of(scenario, years=YEARS):
    given = {key: scenario.settings.value(key) for key in spread_keys(scenario.settings)}
    return Likelihood.of(scenario, Exposure.of(scenario, years), given)


def slopes_near(function, point):
    steps = 1e-6 * np.maximum(np.abs(point), 0.1)
    return (approx_fprime(point, function, steps) + approx_fprime(point, function, -steps)) / 2


@pytest.fixture(scope="module")
def hidden():
    return history(world("hidden", {"spread.weights.ramp": 0.2}))


def test_a_lake_is_a_source_from_the_year_after_its_invasion():
    lakes = {"id": list("abcd"), "homes": 1, "invaded": [1, 1, 1, 0], "invaded_year": [2000, 2001, 2002, np.nan]}
    chain = {"from": list("abc"), "to": list("bcd"), "weight": [2, 3, 5]}
    exposure = Exposure.of(build({"spread.link_weight": 7.0}, lakes, links=chain), range(2001, 2004))
    assert list(exposure.names.values()) == ["boats", "links"]
    assert exposure.pressure[1].tolist() == [[0, 2, 0, 0], [0, 0, 3, 0], [0, 0, 0, 5]]
    assert exposure.at_risk.sum(axis=1).tolist() == [3, 2, 1]
    assert np.argwhere(exposure.invaded).tolist() == [[0, 1], [1, 2]]


@pytest.mark.filterwarnings("ignore:.*placeholder")
def test_a_lakes_year_is_read_with_its_status():
    lakes = {"id": list("abcde"), "homes": 1, "invaded": [1, 1, 0, 0, 0.4], "invaded_year": [2004, None, None, 0, None]}
    record = History.of(build(None, lakes))
    assert record.years.tolist() == [2004, -np.inf, np.inf, np.inf, np.inf]
    # The undated lake was a source, so the first dated invasion needs explaining too.
    assert record.window(None, None) == range(2004, 2005)


def test_each_fleets_pressure_is_its_arrivals_in_the_forecast(hidden):
    likelihood, start = likelihood_of(hidden), world("hidden")
    by_boat = likelihood.pressures(likelihood.given)[likelihood.exposure.by_boat, 0]
    boats_alone = {"spread.background": 0, "spread.shore_weight": 0, LAKE_VARIANCE: 0, PRESSURE: 1.0}
    for fleet, other in enumerate(["fleets.lakeside.pickup", "spread.pickup"]):
        risk = wakeline.forecast(start.with_values(boats_alone | {other: 0.0})).invaded[0]
        assert by_boat[fleet, 5:] == pytest.approx(-np.log1p(-risk[5:]))


def test_hidden_suitability_is_integrated_out(hidden):
    likelihood = likelihood_of(hidden)
    values, invaded = likelihood.given | {LAKE_VARIANCE: 0.7}, likelihood.exposure.invaded
    rates = likelihood.rates(values, LOG_YEARS)
    multipliers = gamma.ppf((np.arange(4000) + 0.5) / 4000, 1 / 0.7, scale=0.7)[:, None]
    stays = np.exp(-multipliers * (rates * ~invaded).sum(axis=0))
    falls = np.where(invaded.any(axis=0), -np.expm1(-multipliers * (rates * invaded).sum(axis=0)), 1)
    by_quadrature = np.log((stays * falls).mean(axis=0)).sum()
    assert likelihood.log(values, LOG_YEARS)[0] == pytest.approx(by_quadrature, abs=0.05)
    assert likelihood.withstood(values, LOG_YEARS) == pytest.approx(rates.sum(axis=0))


@pytest.mark.parametrize("kind", ["hidden", "logistic", "ramp"])
def test_the_likelihood_is_the_product_of_each_years_chances(kind):
    likelihood = likelihood_of(history(world(kind)))
    chances, exposure = likelihood.chances(likelihood.given, LOG_YEARS), likelihood.exposure
    product = np.log(np.where(exposure.invaded, chances, 1 - chances)[exposure.at_risk]).sum()
    assert likelihood.log(likelihood.given, LOG_YEARS)[0] == pytest.approx(product, abs=0.05)


@pytest.mark.parametrize("hazard", KINDS)
def test_the_gradient_matches_finite_differences(hidden, hazard):
    plain = {"spread.hazard": hazard, LAKE_VARIANCE: 0, "spread.year_sd": 0, "spread.drift_sd": 0}
    likelihood = likelihood_of(hidden.with_values({SUITABILITY: -2.5} | (plain if hazard != "exponential" else {})))
    _, by_key, by_years = likelihood.log(likelihood.given, LOG_YEARS)

    def height(point):
        return likelihood.log(likelihood.given | dict(zip(by_key, point, strict=False)), point[len(by_key) :])[0]

    point = np.array([*(likelihood.given[key] for key in by_key), *LOG_YEARS])
    assert [*by_key.values(), *by_years] == pytest.approx(slopes_near(height, point), rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("surface", ["joint", "marginal", "_scale_free"])
def test_the_posteriors_gradient_matches_finite_differences(hidden, surface):
    posterior = Posterior(likelihood_of(hidden), FreeKeys.of(hidden).free)
    point = posterior.mode + posterior.covariance_root @ np.random.default_rng(0).normal(0, 0.5, len(posterior.mode))
    surface = getattr(posterior, surface)
    assert surface(point)[1] == pytest.approx(slopes_near(lambda x: surface(x)[0], point), rel=1e-3, abs=1e-3)


def test_the_search_finds_the_top_that_a_plain_search_finds():
    record = history(world("pathways"))
    likelihood, free = likelihood_of(record), [PRESSURE, "spread.background", "spread.link_weight"]
    posterior = Posterior(likelihood, free)

    def depth(logs):
        return -likelihood.log(likelihood.given | dict(zip(free, np.exp(logs), strict=True)), 0 * LOG_YEARS)[0]

    plain = minimize(depth, np.log([likelihood.given[key] for key in free]), method="Nelder-Mead")
    assert likelihood.log(*posterior.values(posterior.mode))[0] == pytest.approx(-plain.fun, abs=0.01)


def test_the_draws_of_a_rate_follow_its_gamma_law():
    """With n rare invasions and a prior even in the log, a rate over its estimate is Gamma(n) / n."""
    record = counted_record([6], lakes=600)
    posterior = Posterior(likelihood_of(record, range(START + 1, START + 2)), [PRESSURE])
    points = posterior.draws(600, np.random.default_rng(0), silent)
    estimate, *draws = posterior.values(np.vstack([posterior.mode, points]))[0][PRESSURE]
    assert np.mean(draws) / estimate == pytest.approx(1, abs=4 * np.sqrt(1 / 6 / 600))
    assert np.var(draws) / estimate**2 == pytest.approx(1 / 6, rel=0.3)


def test_sums_over_the_changes_in_pressure_are_the_plain_sums():
    rng = np.random.default_rng(0)
    pressure = rng.random((2, 9, 9000))
    pressure[1] *= rng.random((9, 9000)) < 0.02  # few enough to be kept sparse
    pressure[:, 4] = pressure[:, 3]  # a year with no change
    by_year = rng.normal(size=9)
    by_source_and_lake = rng.normal(size=(2, 9000))
    sums = YearlySums(pressure)
    assert np.allclose(sums.over_years(by_year), by_year @ pressure)
    assert np.allclose(sums.over_lakes(by_source_and_lake), np.einsum("syl,sl->sy", pressure, by_source_and_lake))
