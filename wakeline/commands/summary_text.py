"""What `run` and `validate` print: what was run, one table, and the verdict, on one screen."""

import math
from collections.abc import Callable

from abm.basics.wording import dollars, listed
from experiments.validation import premises
from experiments.validation.comparison import Comparison, best_for_place, gain_by_place
from experiments.validation.findings import NoChange, told
from experiments.validation.standing import BETTER, WORSE, Standing, distinct
from experiments.validation.verdicts import gains_by_rival
from wakeline.commands.console import WIDTH, print_table, say_wrapped

MOST_RIVAL_COLUMNS = 3
ROOM_FOR_RIVALS = 24  # letters of their names, as the heads of columns
MOST_NOTES = 2


def print_summary(comparison: Comparison) -> None:
    _print_what_ran(comparison)
    twins = distinct(comparison.standings)  # by policy in the table: those that come out the same
    shown = [comparison.standings[name] for name in twins]
    _print_table(comparison, shown)
    _print_twins(comparison, twins)
    say_wrapped()
    say_wrapped(f"{comparison.title()}. {_gain_in_brief(comparison, shown)}")
    if comparison.reacting:
        say_wrapped(str(comparison.reacting))
    for note in _notes(comparison)[:MOST_NOTES]:
        say_wrapped(note)
    if misses := premises.forecast_misses(comparison):
        say_wrapped(misses)
    say_wrapped()


def _print_what_ran(comparison: Comparison) -> None:
    scenario = comparison.scenario
    assumed = " Some of its values are assumed." if scenario.settings.assumed else ""
    say_wrapped(f"{scenario.name}: {scenario.size_in_words}.{assumed}")
    for finding in premises.how_tested(comparison):
        say_wrapped(str(finding))
    if rivals := premises.rival_meanings(comparison):
        say_wrapped(premises.RIVALS_TRIED)
        for rival in rivals:
            say_wrapped(f"  {rival}")


def _print_table(comparison: Comparison, standings: list[Standing]) -> None:
    forecasts = [_forecast(standing) for standing in standings]
    gains = [standing.gain for standing in standings]
    money = _in_one_unit([gain.mean for gain in gains] + [gain for _, gain in forecasts])
    columns = {
        "Policy": [standing.label for standing in standings],
        "Invaded,\nforecast": ["" if math.isnan(count) else f"{count:,.1f}" for count, _ in forecasts],
        "Invaded,\nrealized": [f"{standing.lakes_invaded:,.1f}" for standing in standings],
        "Gain,\nforecast": [money(gain, signed=True) for _, gain in forecasts],
        "Gain,\nrealized": [
            money(gain.mean, signed=True) + (f" ± {money(gain.margin())}" if gain.se > 0 else "") for gain in gains
        ],
    }
    rivals = comparison.scenario.rival_weights
    by_rival = {f"if\n{rival}": [standing.under[rival].gain.mean for standing in standings] for rival in rivals}
    if len(rivals) > MOST_RIVAL_COLUMNS or sum(map(len, rivals)) > ROOM_FOR_RIVALS:
        by_rival = {"at\nworst": [standing.worst_gain for standing in standings]}
    columns |= {f"Gain {case}": [money(gain, signed=True) for gain in column] for case, column in by_rival.items()}
    no_fee, *rows = zip(*columns.values(), strict=True)
    print_table(list(columns), [no_fee[:3], *rows], widest=WIDTH)
    averaged = " The first four columns are means over the rivals." if rivals else ""
    say_wrapped(premises.table_key(comparison) + averaged)


def _forecast(standing: Standing) -> tuple[float, float]:
    """The lakes invaded at the end, and the gain."""
    if standing.first.forecast is None:
        return math.nan, math.nan
    lakes = standing.mean(lambda outcome: outcome.forecast and outcome.forecast.invaded[-1].sum())
    return lakes, standing.mean(lambda outcome: outcome.forecast_gain)


def _in_one_unit(amounts: list[float]) -> Callable[..., str]:
    """A way to write dollars that is easy to compare down a column. What is unknown stays blank."""
    in_millions = any(abs(amount) >= 1e6 for amount in amounts)

    def money(amount: float, *, signed: bool = False) -> str:
        if math.isnan(amount):
            return ""
        if not (in_millions and 1e4 <= abs(amount) < 1e6):
            return dollars(amount, signed=signed)
        sign = "-" if amount < 0 else "+" if signed else ""
        return f"{sign}${abs(amount) / 1e6:,.2f}M"

    return money


def _print_twins(comparison: Comparison, twins: dict[str, list[str]]) -> None:
    for name, others in twins.items():
        same = []
        for twin in others:
            standing = comparison.standings[twin]
            reason = comparison.verdicts[twin].about_gain[0]
            if isinstance(reason, NoChange) and (reason.by_the_paper or len(others) == 1):
                say_wrapped(f"{standing.label}: {reason}")
            else:
                same.append(standing.quoted)
        if same:
            verb = "comes" if len(same) == 1 else "come"
            say_wrapped(f"{listed(same)} {verb} out the same as {comparison.standings[name].quoted}.")


def _gain_in_brief(comparison: Comparison, shown: list[Standing]) -> str:
    advice = comparison.advice
    advised = advice.advised
    if advised.baseline is None:
        return "More replicates would narrow the margins." if advice.some_undecided else ""
    average = " on average" if advised.has_rivals else ""
    subject = "It" if f"“{advised.title}”" in comparison.title() else advised.quoted
    sentences = [f"{subject} gains {dollars(advised.gain.mean)}{average}, with {advice.lakes_saved}."]
    if advised.worst_gain < 0 and not advised.rivals_where(WORSE):  # the title and the table give a sure loss
        sentences.append(str(gains_by_rival(advised)))
    sentences += advice.other_choice if advised.has_rivals else _the_others(advised, shown)
    sentences.append(told([best_for_place(comparison) or gain_by_place(comparison, advised.name)]))
    return " ".join(filter(None, sentences))


def _the_others(advised: Standing, shown: list[Standing]) -> list[str]:
    others = [standing for standing in shown if standing is not advised]
    sentences = []
    for verdict, opening in ((BETTER, "Also better than"), (WORSE, "Worse than")):
        if names := [other.quoted for other in others if other.on_average == verdict]:
            sentences.append(f"{opening} {advised.versus}: {listed(names)}.")
    return sentences


def _notes(comparison: Comparison) -> list[str]:
    """The weighty findings, those about the advised policy first."""
    standings = sorted(comparison.standings.values(), key=lambda standing: standing is not comparison.advice.advised)
    notes = []
    for standing in standings:
        if weighty := told(fact for fact in comparison.verdicts[standing.name].about_gain if fact.weighty):
            notes.append(f"{standing.label}: {weighty}")
    return notes
