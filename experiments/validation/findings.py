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
from experiments.validation.verdicts import amounts, by_rival, interval


def advice(standings: Standings) -> str:
    """The best policy that is not shown to lose under a rival, or failing that the best on average."""
    safest = leader(standings, safe=True)
    return leader(standings) if safest == "none" else safest


def title(standings: Standings) -> str:
    """The answer in a line, with no figures."""
    best, advised = standings[leader(standings)], standings[advice(standings)]
    if len(standings) == 1:
        return "What happens with no fee"
    if best.name == "none":
        unsure = _some_undecided(standings)
        nothing = "These inspections do not pay" if _only_inspections(standings) else "Charging no fee does best"
        return "These runs cannot tell whether any policy beats no fee" if unsure else nothing
    if not (losses := best.rivals_where(WORSE)):
        if sum(not own.first.does_nothing for own in standings.values()) == 1:
            return f"{_tools(best)} pay off"
        place = "is among the best" if ties(standings, best.name) else "does best"
        return f"{_tools(best)} pay off, and {_briefly(standings, best)} {place}"
    if len(advised.rivals_where(BETTER)) == len(advised.under):
        return f"{_tools(advised)} can pay off whether {listed(advised.under, 'or')} is true"
    if advised is not best:
        return f"{_tools(advised)} pay off on average, and {_briefly(standings, advised)} shows no loss under any rival"
    return f"{_tools(best)} pay off on average, but {_briefly(standings, best)} loses if {listed(losses, 'or')} is true"


def headline(standings: Standings) -> str:
    """Which policy, what it gains, and how sure that is."""
    best, advised = standings[leader(standings)], standings[advice(standings)]
    run, over = best.first.simulation, " on average over the rivals" * best.has_rivals
    if best.name == "none":
        if _some_undecided(standings):
            return f"No policy is shown to beat no fee{over}: {counted(run.replicates, 'replicate')} cannot tell."
        nothing = "Doing nothing" if _only_inspections(standings) else "No fee"
        return f"{nothing} does best{over}: none of these policies beats it."
    rest = {name: own for name, own in standings.items() if advised is best or not own.rivals_where(WORSE)}
    tied, saved, start = ties(rest, advised.name), advised.lakes_saved, run.scenario.settings.start_year
    end = f"by {start + run.scenario.seasons - 1}" if start else f"after {counted(run.scenario.seasons, 'season')}"
    among = over if advised is best else " with no loss shown under any rival"
    sentences = [
        f"{'Among the best' if tied else 'Best policy'}{among}: {advised.quoted}.",
        f"It gains {dollars(advised.gain.mean)} over no fee{' on average' * (advised is not best)} "
        f"({interval(advised.gain)}), with {_fewer_or_more(saved)} lakes invaded {end}.",
    ]
    for verdict, words in (
        (SAME, "Its results are the same as those of"),
        (UNDECIDED, "These replicates cannot tell it from"),
    ):
        if names := [standings[name].quoted for name in tied if tied[name] == verdict]:
            sentences.append(f"{words} {listed(names, 'or' if verdict == UNDECIDED else 'and')}.")
    if best.has_rivals:
        sentences += [by_rival(advised), *_other_choice(standings, best, advised)]
    if weightless := [name for name in best.rivals_where(WORSE) if not best.weights[name]]:
        sentences.append(f"A loss under {listed(weightless, 'or')} counts although its weight is 0.")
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
    parts = [f"boaters make {trips}", f"fees bring in {dollars(year['revenue'])}"]
    parts += [f"inspecting and collecting cost {dollars(year['spending'])}"] * bool(year["spending"])
    return f"{when} under {'this policy' if ', ' in standing.label else standing.quoted}, {listed(parts)}."


def inside_and_outside(standing: Standing, place: str, inside: float, outside: float) -> str:
    return (
        f"By the forecast{', on average over the rivals' * standing.has_rivals}, {place} {gains_or_loses(inside)}, "
        f"and the rest of the region {gains_or_loses(outside)} through homes on its lakes."
    )


def own_gain(standing: Standing, place: str, inside: float) -> str:
    """For a place that asked for its own gain, where the verdicts count everyone's."""
    return (
        f"These figures count the whole region. For {place} alone, {standing.quoted} has the best forecast: it "
        f"{gains_or_loses(inside)}{' on average' * standing.has_rivals}."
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


def _other_choice(standings: Standings, best: Standing, advised: Standing) -> list[str]:
    """Where the best on average can lose: what the safe choice gives up, or else which policy risks least."""
    if not (losses := best.rivals_where(WORSE)):
        return []
    if advised is not best:
        more = "about as much" if advised.name in ties(standings, best.name) else "more"
        return [f"{best.quoted} gains {more} on average, {dollars(best.gain.mean)}, but loses {amounts(best, losses)}."]
    gainers = [own for own in standings.values() if own.on_average == BETTER]
    worst = {own.name: min(result.gain.mean for result in own.under.values()) for own in gainers}
    if (mildest := standings[max(worst, key=worst.__getitem__)]) is best:
        return ["No other policy here gains on average with a smaller loss."]
    return [
        f"Every policy here that gains on average loses under some rival. {mildest.quoted} risks least: it loses at "
        f"most {dollars(-worst[mildest.name])}, and gains {dollars(mildest.gain.mean)} on average."
    ]


def _fewer_or_more(saved: float) -> str:
    size = f"{abs(saved):,.{1 if abs(saved) >= 0.095 else 2}f}"
    return "about as many" if size == "0.00" else f"{size} {'fewer' if saved > 0 else 'more'}"


def _briefly(standings: Standings, own: Standing) -> str:
    """Its label without the limits that follow a comma, unless another policy's would then be the same."""
    short = {name: other.label.partition(", ")[0] for name, other in standings.items()}
    return f"“{short[own.name]}”" if list(short.values()).count(short[own.name]) == 1 else own.quoted


def _only_inspections(standings: Standings) -> bool:
    """If so, the result says nothing about fees."""
    kinds = set[bool]()
    for own in standings.values():
        if found := own.first.policy.optimization:
            kinds.add(found.limits.inspect == "alone")
        elif not own.first.does_nothing:
            kinds.add(_tools(own) == "Inspections")
    return kinds == {True}


def _some_undecided(standings: Standings) -> bool:
    return any(own.on_average == UNDECIDED for own in standings.values())


def _tools(standing: Standing) -> str:
    schedule = standing.first.policy.schedule
    if schedule is None or not schedule.inspect.any():
        return "Fees"
    return "Fees and inspections" if schedule.fees.any() else "Inspections"
