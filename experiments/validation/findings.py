"""A comparison's answer, in the words that open its printed result and its report."""

from abm.basics.wording import counted, dollars, gains_or_loses, listed, percent
from experiments.validation.standing import (
    BETTER,
    SAME,
    UNDECIDED,
    WORSE,
    Standing,
    Standings,
    leader,
    ties,
)
from experiments.validation.verdicts import by_rival, interval


def title(standings: Standings) -> str:
    """The answer in a line, with no figures."""
    best = standings[leader(standings)]
    if len(standings) == 1:
        return "What happens with no fee"
    if best.name == "none":
        unsure = _some_undecided(standings)
        return "These runs cannot tell whether any policy beats no fee" if unsure else "Charging no fee does best"
    tools = _tools(best).capitalize()
    if losses := best.rivals_where(WORSE):
        return f"{tools} pay off on average, but “{best.label}” loses if {listed(losses, 'or')} is true"
    return f"{tools} pay off, and “{best.label}” {'is among the best' if ties(standings, best.name) else 'does best'}"


def headline(standings: Standings) -> str:
    """Which policy, what it gains, and how sure that is."""
    best = standings[leader(standings)]
    run, over = best.first.simulation, " on average over the rivals" * best.has_rivals
    if best.name == "none":
        if _some_undecided(standings):
            return f"No policy is shown to beat no fee{over}: {counted(run.replicates, 'replicate')} cannot tell."
        return f"No fee does best{over}: none of these policies beats it."
    tied, saved, start = ties(standings, best.name), best.lakes_saved, run.scenario.settings.start_year
    end = f"by {start + run.scenario.seasons - 1}" if start else f"after {counted(run.scenario.seasons, 'season')}"
    sentences = [
        f"{'Among the best' if tied else 'Best policy'}{over}: {_named(best)}.",
        f"It gains {dollars(best.gain.mean)} over no fee ({interval(best.gain)}), with {abs(saved):,.1f} "
        f"{'fewer' if saved >= 0 else 'more'} lakes invaded {end}.",
    ]
    for verdict, words in (
        (SAME, "Its results are the same as those of"),
        (UNDECIDED, "These replicates cannot tell it from"),
    ):
        if names := [name for name in tied if tied[name] == verdict]:
            sentences.append(f"{words} {listed(names, 'or' if verdict == UNDECIDED else 'and')}.")
    if best.has_rivals:
        sentences += [by_rival(best), *_safer(standings, best)]
    return " ".join(sentences)


def cost(standing: Standing) -> str:
    """What a policy costs boaters, and what it brings in and spends."""
    year, scenario = standing.a_year(), standing.first.simulation.scenario
    start, lost = scenario.settings.start_year, year["trips_lost"]
    when = f"In an average year from {start} to {start + scenario.seasons - 1}" if start else "In an average season"
    trips = (
        f"{counted(abs(lost), 'trip')} {'fewer' if lost > 0 else 'more'} ({percent(abs(year['share_of_trips_lost']))})"
        if abs(lost) >= 0.5
        else "as many trips as with no fee"
    )
    return (
        f"{when} under “{standing.label}”, boaters make {trips}, fees bring in {dollars(year['revenue'])}, and "
        f"inspecting and collecting cost {dollars(year['spending'])}."
    )


def inside_and_outside(standing: Standing, place: str, inside: float, outside: float) -> str:
    return (
        f"By the forecast{', on average over the rivals' * standing.has_rivals}, {place} {gains_or_loses(inside)}, "
        f"and the rest of the region {gains_or_loses(outside)} through homes on its lakes."
    )


def break_even(standing: Standing) -> str:
    """How far the gain rests on the damage per home, which is often a guess."""
    damage = standing.break_even
    if damage is None:
        return "The policy spares no homes, so a higher damage per home would not help it."
    if damage == 0:
        return "The policy would pay even if an invasion cost shoreline homes nothing."
    assumed = sorted({own.simulation.scenario.settings.damages.per_home for own in standing.under.values()})
    return (
        f"The policy pays{' on average' * standing.has_rivals} if an invasion costs a shoreline home more than "
        f"{dollars(damage)} a season. The scenario takes {listed(map(dollars, assumed), 'or')}."
    )


def _safer(standings: Standings, best: Standing) -> list[str]:
    """The policy to take in place of a leader that loses under some rival."""
    if not best.rivals_where(WORSE):
        return []
    if (safe := standings[leader(standings, safe=True)]).baseline:
        return [
            f"To avoid that loss, take {_named(safe)}, which gains {dollars(safe.gain.mean)} on average.",
            by_rival(safe),
        ]
    worst = {
        own.name: min(result.gain.mean for result in own.under.values())
        for own in standings.values()
        if own.on_average == BETTER
    }
    mildest = max(worst, key=worst.__getitem__)
    if mildest == best.name:
        return ["No other policy here gains on average with a smaller loss."]
    return [
        f"Every policy here that gains on average loses under some rival. {mildest} risks least: it loses at most "
        f"{dollars(-worst[mildest])}, and gains {dollars(standings[mildest].gain.mean)} on average."
    ]


def _named(standing: Standing) -> str:
    label = standing.label
    return standing.name if label == standing.name else f"{standing.name} ({label[0].lower()}{label[1:]})"


def _some_undecided(standings: Standings) -> bool:
    return any(own.on_average == UNDECIDED for own in standings.values())


def _tools(standing: Standing) -> str:
    schedule = standing.first.policy.schedule
    if schedule is None or not schedule.inspect.any():
        return "fees"
    return "fees and inspections" if schedule.fees.any() else "inspections"
