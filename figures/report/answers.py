"""What a manager asks first: the cards, and how sure it all is."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from abm.basics.arrays import Flags, Floats
from abm.basics.wording import counted, dollars, percent
from abm.scenario import Scenario
from abm.scenario.uncertainty import valid_track_record
from experiments.validation import premises, verdicts
from experiments.validation.comparison import Comparison
from experiments.validation.findings import ChanceOfGain, interval
from experiments.validation.standing import BETTER, FEWEST_REPLICATES, Standing, distinct
from figures.selection import HALF_A_CENT, acting_limits, focus
from figures.units import season_name, season_word

MOST_OTHERS = 2


class Series(NamedTuple):
    """A small bar chart by season."""

    title: str
    bars: list[tuple[float, str]]  # each height in percent, and its words
    first: str
    last: str


class Card(NamedTuple):
    title: str
    figure: str
    note: str
    series: Series | None = None


def cards(comparison: Comparison, policy: str) -> list[Card]:
    scenario = comparison.scenario
    standing = comparison.standings[policy]
    start = f"{scenario.on_record.sum():,.1f}".removesuffix(".0")
    invaded = f"Lakes invaded by {season_name(scenario, scenario.seasons)}"
    count = f"{standing.lakes_invaded:,.1f}"
    no_fee = standing.baseline
    if no_fee is None:
        return [
            Card(invaded, count, f"on average over the futures, of {scenario.lake_count:,}; {start} known at first")
        ]
    sure = interval(standing.gain) if standing.gain.replicates >= FEWEST_REPLICATES else "too few replicates to be sure"
    span = counted(scenario.seasons, season_word(scenario))
    gain = dollars(standing.gain.mean, signed=True)
    shown = [Card(f"Gain over {standing.versus}", gain, f"in all, over {span} ({sure})")]
    how = "solved exactly" if comparison.engine == "exact" else "as simulated"
    against = f"{how}, against {no_fee.lakes_invaded:,.1f} with {standing.versus}, and {start} known at first."
    within = focus(comparison)
    place = limits.place_name if (limits := acting_limits(comparison)) else ""
    if place:
        against += f" In {place}, {_invaded_in(standing, within):,.1f} against {_invaded_in(no_fee, within):,.1f}."
    if split := comparison.split(policy):
        note = f"by the forecast, after all the policy's costs, and {dollars(split[1], signed=True)} to homes elsewhere"
        shown.append(Card(f"Gain in {place}", dollars(split[0], signed=True), note))
    return [*shown, Card(invaded, count, against), *_yearly_cards(standing, no_fee, place, within)]


def _invaded_in(standing: Standing, within: Flags | None) -> float:
    return float(standing.mean(lambda outcome: outcome.simulation.risk[-1, within].sum()))


def _yearly_cards(standing: Standing, no_fee: Standing, place: str, within: Flags | None) -> Iterator[Card]:
    scenario = standing.first.simulation.scenario
    years = standing.years()
    mean = standing.a_year()
    a_year = f"a {season_word(scenario)}"
    paying = mean["trips"]
    note = f"{percent(abs(mean['share_of_trips_lost']))} of all trips"
    if place:
        trips = [side.mean(lambda outcome: outcome.simulation.trips.mean(axis=0)) for side in (standing, no_fee)]
        paying, usual = (by_lake[within].sum() for by_lake in trips)
        if usual:
            note += f", and {percent(abs(1 - paying / usual))} {'fewer' if paying <= usual else 'more'} in {place}"
    title, sign = ("Trips lost", 1) if mean["trips_lost"] > -0.5 else ("Trips gained", -1)
    if abs(mean["trips_lost"]) >= 0.5:
        series = _series(scenario, title, sign * years["trips_lost"].to_numpy(), lambda trips: f"{round(trips):,}")
        yield Card(f"{title} {a_year}", f"{abs(mean['trips_lost']):,.0f}", note, series)
    if mean["revenue"] >= HALF_A_CENT:
        note = f"{dollars(mean['revenue'] / paying)} on the average trip{place and ' there'}" if paying else ""
        series = _series(scenario, "Revenue", years["revenue"].to_numpy(), dollars)
        yield Card(f"Revenue {a_year}", dollars(mean["revenue"]), note, series)
    if mean["spending"]:
        spending = years["spending"].to_numpy()
        peak = season_name(scenario, int(spending.round().argmax()) + 1)
        note = f"on average. The most is {dollars(spending.max())}, in {peak}."
        series = _series(scenario, "Spending", spending, dollars)
        yield Card(f"Spending {a_year}", dollars(mean["spending"]), note, series)


def _series(scenario: Scenario, title: str, values: Floats, show: Callable[[float], str]) -> Series:
    words = [f"{season_name(scenario, season)}: {show(value)}" for season, value in enumerate(values, 1)]
    heights = (100 * values.clip(0) / max(values.max(), 1e-300)).round(1).tolist()
    return Series(title, list(zip(heights, words, strict=True)), words[0], words[-1])


def beside_the_headline(comparison: Comparison, policy: str) -> list[str]:
    """How the other policies fare if they are few, what reacting is worth, and whether the forecast misleads."""
    sentences = []
    others = [name for name in distinct(comparison.standings) if name not in ("none", policy)]
    if len(others) <= MOST_OTHERS and not comparison.rivals:
        sentences += [
            f"{comparison.standings[name].label}: {comparison.verdicts[name].about_gain[0]}" for name in others
        ]
    if comparison.reacting and comparison.reacting.verdict == BETTER:
        sentences.append(str(comparison.reacting))
    if misses := premises.forecast_misses(comparison):
        sentences.append(misses)
    return sentences


def confidence(standing: Standing) -> list[str]:
    """How far a policy's gain can be trusted."""
    if standing.first.does_nothing:
        return []
    by_rival = verdicts.gains_by_rival(standing) if standing.has_rivals else "No rival explanation was tried."
    chance = str(ChanceOfGain(standing.chance_of_gain))
    if standing.chance_of_gain < 0.5 and standing.gain.mean > 0:
        chance += " Like insurance, it gains on average because it saves more in those than it costs in the rest."
    return [chance, str(by_rival), str(verdicts.break_even(standing))]


def past_record(scenario: Scenario) -> str:
    if not ((fit := scenario.settings.fit.result) and valid_track_record(scenario.settings)):
        return ""
    held = sum(window.held for window in fit.track_record)
    tests = counted(len(fit.track_record), "test")
    return f"In {held} of {tests} on past years, the forecast's 90% range held the count of new invasions."
