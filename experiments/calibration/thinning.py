"""Whether a record thins out at its end, as one does when reports come late or an agency stops adding them."""

import numpy as np
from scipy.stats import nbinom

from abm.basics.arrays import Floats
from experiments.calibration.remarks import Alert, Remark

# Up to so many last years are compared with the years just before them.
MOST_THIN_YEARS = 10
FEWEST_YEARS_BEFORE, MOST_YEARS_BEFORE = 3, 5
# They are thin if they hold less than this share of the finds expected, and luck would seldom give so few.
THIN_SHARE = 1 / 3
THIN_CHANCE = 0.002
# Beyond the noise of counting, years differ by at least this share, and the pace wanders by this share a year.
LEAST_YEAR_SD = 0.25
DRIFT_SD = 0.1


def thin_end(invaded_in: Floats, years: range) -> list[Remark]:
    """An alert with the year to stop at, if the last of `years` are thin. `invaded_in` has each lake's year.

    It uses no fitted model, since a fit would explain the lull away as a slower pace.
    """
    finds = np.array([(invaded_in == year).sum() for year in years])
    clean = np.array([(invaded_in >= year).sum() for year in years])
    alerts = {}
    for split in range(max(len(years) - MOST_THIN_YEARS, FEWEST_YEARS_BEFORE), len(years)):
        before = slice(max(split - MOST_YEARS_BEFORE, 0), split)
        expected = _expected(finds, clean, before)
        observed = int(finds[split:].sum())
        if observed < THIN_SHARE * expected:
            shape = 1 / _doubt(finds[before], len(years) - split)
            chance = nbinom.cdf(observed, shape, shape / (shape + expected))
            alerts[chance] = Alert.THIN_END(finds=observed, expected=expected, stop=years[split - 1], last=years[-1])
    return [alerts[min(alerts)]] if min(alerts, default=1) < THIN_CHANCE else []


def _expected(finds: Floats, clean: Floats, before: slice) -> float:
    """The finds after those years, at their rate per clean lake. If that was falling already, it goes on falling."""
    earlier = slice(max(before.start - MOST_YEARS_BEFORE, 0), before.start)
    rate, earlier_rate = (finds[years].sum() / max(clean[years].sum(), 1) for years in (before, earlier))
    yearly_fall = (rate / earlier_rate) ** (2 / (before.stop - earlier.start)) if rate < earlier_rate else 1.0
    years_on = np.arange(before.stop, len(finds)) - (before.start + before.stop - 1) / 2
    return float(rate * clean[before.stop :] @ yearly_fall**years_on)


def _doubt(before: Floats, later_years: int) -> float:
    """The variance of the later years' true pace over the pace that was seen `before`."""
    mean = before.mean()
    scatter = (np.diff(before) ** 2).mean() / 2  # steps from year to year, so that steady growth hardly counts
    year_variance = max((scatter - mean) / mean**2, LEAST_YEAR_SD**2)
    years_luck = year_variance * (1 / len(before) + 1 / later_years)
    drift = DRIFT_SD**2 * (len(before) + later_years) / 3
    return float(1 / before.sum() + years_luck + drift)
