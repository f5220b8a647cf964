"""What a manager asks first: the cards, the roster, the price lists and how sure it all is."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.basics.arrays import Flags, Floats
from abm.basics.wording import counted, dollars, gains_or_loses, listed, percent
from abm.scenario import Scenario
from abm.scenario.uncertainty import valid_track_record
from experiments.validation import verdicts
from experiments.validation.comparison import Comparison
from experiments.validation.findings import ChanceOfGain, interval
from experiments.validation.standing import FEWEST_REPLICATES, Standing
from figures.report.tables import Cell, Table, fee, lakes_invaded, money, staffed_hours, whole
from figures.selection import HALF_A_CENT, acting, acting_limits, featured, focus, inspecting, over_rivals, own_case
from figures.units import season_name, season_word
from policy import costs
from policy.optimizers.remarks import unused_hours

MOST_PRICES, MOST_LISTED = 8, 4
ROSTER_COLUMNS = ["hours", "boats_inspected", "risky_boats_stopped", "cost"]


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
    start = f"{scenario.invaded_at_start.sum():,.1f}".removesuffix(".0")
    invaded = f"Lakes invaded by {season_name(scenario, scenario.seasons)}"
    count = f"{lakes_invaded(standing):,.1f}"
    no_fee = standing.baseline
    if no_fee is None:
        return [Card(invaded, count, f"on average, of {scenario.lake_count:,}; {start} at the start")]
    sure = interval(standing.gain) if standing.gain.replicates >= FEWEST_REPLICATES else "too few replicates to be sure"
    span = counted(scenario.seasons, season_word(scenario))
    gain = dollars(standing.gain.mean, signed=True)
    shown = [Card(f"Gain over {standing.versus}", gain, f"in all, over {span} ({sure})")]
    against = f"against {lakes_invaded(no_fee):,.1f} with {standing.versus}, and {start} at first."
    within = focus(comparison)
    place = limits.place_name if (limits := acting_limits(comparison)) else ""
    if place:
        against += f" In {place}, {lakes_invaded(standing, within):,.1f} against {lakes_invaded(no_fee, within):,.1f}."
    if split := comparison.split(policy):
        note = f"by the forecast, after all the policy's costs, and {dollars(split[1], signed=True)} to homes elsewhere"
        shown.append(Card(f"Gain in {place}", dollars(split[0], signed=True), note))
    return [*shown, Card(invaded, count, against), *_yearly_cards(standing, no_fee, place, within)]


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


def actions(comparison: Comparison, policy: str) -> str:
    """What a fixed policy charges, closes and inspects in the first season in which it acts."""
    scenario, schedule = comparison.scenario, comparison.policies[policy].policy.schedule
    if schedule is None or policy == "none":
        return ""
    season = int((schedule.fees + schedule.inspect).any(axis=1).argmax())
    busiest = np.argsort(-comparison.policies["none"].simulation.trips[season], kind="stable")
    fees, hours = schedule.fees[season, busiest].round(2), staffed_hours(scenario, schedule)[season, busiest]
    names = scenario.inputs.lakes["name"].to_numpy()[busiest]
    prices, lakes = (part[::-1] for part in np.unique(fees[np.isfinite(fees) & (fees > 0)], return_counts=True))
    parts = []
    if len(prices) > MOST_LISTED:
        parts.append(f"charges {fee(prices[-1])} to {fee(prices[0])} a launch at {counted(lakes.sum(), 'lake')}")
    elif len(prices):
        parts.append("charges " + "; ".join(f"{fee(price)} at {_some(names[fees == price])}" for price in prices))
    if np.isinf(fees).any():
        parts.append(f"closes {_some(names[np.isinf(fees)])}")
    if len(staffed := np.argsort(-hours, kind="stable")[: np.count_nonzero(hours)]):
        parts.append("staffs " + _some([f"{names[lake]} ({counted(hours[lake], 'hour')})" for lake in staffed]))
    said = f"In {season_name(scenario, season + 1)} it {'. It '.join(parts)}." if parts else ""
    return f"{said} {_hours_left(comparison, policy)}".strip()


def _some(names: Sequence[str] | NDArray[Any]) -> str:
    """All of a few lakes, or the first of many."""
    if len(names) <= MOST_LISTED:
        return listed(names)
    return listed([*names[: MOST_LISTED - 1], counted(len(names) - MOST_LISTED + 1, "other lake")])


def _hours_left(comparison: Comparison, policy: str) -> str:
    return str(unused_hours(comparison.scenario, comparison.limits_of(policy), comparison.schedules[policy]) or "")


def confidence(standing: Standing) -> list[str]:
    """How far a policy's gain can be trusted."""
    if standing.first.does_nothing:
        return []
    by_rival = verdicts.gains_by_rival(standing) if standing.has_rivals else "No rival explanation was tried."
    return [str(ChanceOfGain(standing.chance_of_gain)), str(by_rival), str(verdicts.break_even(standing))]


def past_record(scenario: Scenario) -> str:
    if not ((fit := scenario.settings.fit.result) and valid_track_record(scenario.settings)):
        return ""
    held = sum(window.held for window in fit.track_record)
    tests = counted(len(fit.track_record), "test")
    return f"In {held} of {tests} on past years, the forecast's 90% range held the count of new invasions."


def roster(comparison: Comparison) -> dict[str, Any] | None:
    """The first staffed season of the leading policy that inspects: its columns, and a sentence."""
    scenario, name = comparison.scenario, inspecting(comparison)
    if name is None or (schedule := comparison.policies[name].policy.schedule) is None:
        return None
    staffed = costs.roster(scenario, schedule)
    season = int(staffed["season"].min())
    staffed = staffed[staffed["season"] == season]
    hours, boats, risky, cost = staffed[ROSTER_COLUMNS].sum()
    case = own_case(comparison)
    whose = "the policy" if name == featured(comparison) else f"“{comparison.standings[name].label}”"
    summary = (
        f"In {season_name(scenario, season)}, {whose} spends {counted(hours, 'hour')} at "
        f"{counted(len(staffed), 'lake')}, for {dollars(cost)}. Inspectors check {counted(boats, 'boat')}, and stop "
        f"about {risky:,.{int(risky < 10)}f} that carry the species towards a clean lake"
        f"{case and f', {case}'}. {_hours_left(comparison, name)}"
    )
    position = {lake: index for index, lake in enumerate(scenario.lake_ids)}
    columns = staffed[ROSTER_COLUMNS].round(2).to_dict("list") | {"lakes": [position[lake] for lake in staffed["lake"]]}
    return {
        "summary": summary,
        "columns": columns,
        "policy": list(comparison.policies).index(name),
        "season": season - 1,
    }


def price_lists(comparison: Comparison) -> list[dict[str, Any]]:
    """The policies whose fees a board could vote on, the highest gain first."""
    scenario, plans = comparison.scenario, []
    for own in sorted(map(comparison.standings.__getitem__, acting(comparison)), key=lambda own: -own.gain.mean):
        schedule, found = own.first.policy.schedule, own.first.policy.optimization
        prices = np.unique(schedule.fees.round(2)) if schedule else np.zeros(0)
        most = max(MOST_PRICES, comparison.limits_of(own.name).tiers or 0)
        if schedule is None or not 0 < np.count_nonzero(prices) <= most or not np.isfinite(prices[prices > 0]).any():
            continue
        season = int(schedule.fees.any(axis=1).argmax())
        fees, when = schedule.fees[season].round(2), season_name(scenario, season + 1)
        trips = over_rivals(comparison, own.name, lambda result: result.simulation.trips)[season]
        within = focus(comparison)
        rows: list[list[str | Cell]] = []
        for price in prices[::-1]:
            if len(lakes := np.flatnonzero((fees == price) & (True if within is None or price else within))):
                busiest = scenario.inputs.lakes["name"].to_numpy()[lakes[np.argsort(-trips[lakes], kind="stable")]]
                paid, launches = (price if np.isfinite(price) else 0), trips[lakes].sum()
                rows.append(
                    [
                        fee(price).capitalize(),
                        whole(len(lakes)),
                        whole(launches),
                        money(paid * launches),
                        _some(busiest),
                    ]
                )
        kept = found and found.share_of_unconstrained
        summary = (
            f"It brings in {dollars(own.a_year()['revenue'])} in an average {season_word(scenario)}, and "
            f"{gains_or_loses(own.gain.mean)} against no fee. "
            f"{f'By the forecast it keeps {kept:.0%} of what fees with no such limits would gain. ' if kept else ''}"
            f"{verdicts.gains_by_rival(own) if own.has_rivals else ''} "
            f"The bars show its revenue by {season_word(scenario)}."
        )
        table = Table(["Fee", "Lakes", f"Trips in {when}", f"Revenue in {when}", "Which lakes, busiest first"], rows)
        revenue = _series(scenario, "Revenue", own.years()["revenue"].to_numpy(), dollars)
        on_map = {"policy": list(comparison.policies).index(own.name), "season": season}
        plans.append({"label": own.label, "summary": summary, "table": table, "revenue": revenue} | on_map)
    return plans
