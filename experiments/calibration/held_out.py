"""Tests on years that a fit has not seen: of a whole explanation, and of the terms that are on trial."""

from dataclasses import replace

import numpy as np

from abm.basics.arrays import Flags, Floats
from experiments.calibration.keys import PRESSURE, FreeKeys
from experiments.calibration.likelihood import Likelihood
from experiments.calibration.posterior import Posterior
from experiments.calibration.record import Exposure
from experiments.calibration.remarks import Held, Note

# Rivals are judged on this many of the last years, in blocks, each forecast by a fit to all the years before it.
HELD_OUT_YEARS = 8
BLOCK_YEARS = 4
# Terms are judged on the whole record, in so many eras. A fit to its first years alone is too rough to be fair to them.
ERAS = 3
FEWEST_TO_LEARN_FROM = 10
LEAST_CHANCE = 1e-9


def last_years(likelihood: Likelihood, free: list[str], record: Exposure, given_counts: bool) -> Floats:
    """The chance given to what happened in each of the last lake-years, by fits to the years before them."""
    blocks = [np.zeros(0)]
    years = len(record.invaded)
    for cut in range(years - HELD_OUT_YEARS, years, BLOCK_YEARS):
        if cut > 0 and record.invaded[:cut].sum() >= FEWEST_TO_LEARN_FROM:
            chances = _learnt_chances(likelihood, free, likelihood.exposure.first(cut))
            blocks.append(_of_outcomes(chances, record, slice(cut, cut + BLOCK_YEARS), given_counts))
    return np.concatenate(blocks)


def try_terms(likelihood: Likelihood, keys: FreeKeys) -> None:
    """Drop each group of terms on trial, unless it raises the log score of eras that were left out of the fit."""
    eras = _eras(likelihood.exposure.invaded.sum(axis=1))
    for name, terms in keys.on_trial.items():
        if not (on_trial := keys.among(terms)):
            continue
        gain = 0.0
        if eras:
            free = keys.among(likelihood.given)
            others = [key for key in free if key not in on_trial]
            zeroed = replace(likelihood, given=likelihood.given | dict.fromkeys(keys.dropped + on_trial, 0.0))
            gain = _score_over_eras(zeroed, free, eras) - _score_over_eras(zeroed, others, eras)
        keys.remarks.append(Note.TRIAL(trial=name, gain=gain) if eras else Note.NO_TRIAL(trial=name))
        if gain <= 0:
            keys.drop(on_trial, Held.LOST_TRIAL(trial=name))


def _eras(invasions: Floats) -> list[Flags]:
    """Runs of years with about equal numbers of invasions. There are none if the rest would be too few to fit."""
    middles = invasions.cumsum() - invasions / 2
    era_of_year = np.minimum(ERAS * middles // invasions.sum(), ERAS - 1)
    eras = [era_of_year == era for era in range(ERAS)]
    return [era for era in eras if invasions[era].any() and invasions[~era].sum() >= FEWEST_TO_LEARN_FROM]


def _score_over_eras(likelihood: Likelihood, free: list[str], eras: list[Flags]) -> float:
    """It counts only which lakes fell, since a term speaks of lakes and not of years."""
    record = likelihood.exposure
    score = 0.0
    for era in eras:
        chances = _learnt_chances(likelihood, free, record.without(era[:, None] & record.at_risk))
        score += np.log(_of_outcomes(chances, record, era, given_counts=True)).sum()
    return score


def _learnt_chances(likelihood: Likelihood, free: list[str], part: Exposure) -> Floats:
    """By [year, lake], the chance of invasion under a fit to one part of the record."""
    learning = replace(likelihood, exposure=part)
    seen = learning.effects(likelihood.given | {PRESSURE: 1.0})
    posterior = Posterior(learning, [key for key in free if key not in seen or seen[key].any()])
    return likelihood.chances(*posterior.values(posterior.mode))


def _of_outcomes(chances: Floats, record: Exposure, years: slice | Flags, given_counts: bool) -> Floats:
    """The chance given to what happened, in each of those years at each clean lake.

    Where years are good or bad, a year's count is mostly luck. `given_counts` then scores only which lakes fell.
    """
    chances = chances[years]
    invaded = record.invaded[years]
    if given_counts:
        scale = invaded.sum(axis=1) / np.maximum(chances.sum(axis=1), 1e-300)
        chances = -np.expm1(scale[:, None] * np.log1p(-np.minimum(chances, 1 - LEAST_CHANCE)))
    outcomes: Floats = np.where(invaded, chances, 1 - chances)[record.at_risk[years]]
    return np.maximum(outcomes, LEAST_CHANCE)
