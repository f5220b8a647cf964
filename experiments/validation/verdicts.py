"""What a validation shows, in plain words. Tests here hold for all the policies compared at once."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from abm.basics.wording import counted, dollars, gains_or_loses, listed, percent
from abm.replicates.estimates import Estimate, with_margin
from experiments.validation.standing import BETTER, SAME, WORSE, Standing
from experiments.validation.standing import FEWEST_REPLICATES as FEWEST_REPLICATES
from experiments.validation.standing import UNDECIDED as UNDECIDED
from experiments.validation.validation import Validation, at_least
from policy.forecast.expected import Forecast

# A forecast holds if welfare, the gain and the number of lakes newly invaded are each within these shares of it.
WELFARE_TOLERANCE, GAIN_TOLERANCE, LAKES_TOLERANCE = 0.05, 0.10, 0.10
SLIGHT_MISS_IN_LAKES = 0.05  # where it expects hardly any invasion, a share of that would be too strict
MIXED, HOLDS, MISLEADS = "mixed", "holds", "misleads"
# The ways in which a check can fall short, the gravest first.
_FAULTS = {
    "beyond": (MISLEADS, "The forecast misleads"),
    "borderline": (UNDECIDED, "The forecast is off, though perhaps not by enough to mislead"),
    "noisy": (UNDECIDED, "The forecast is within sampling error, which is too wide to confirm it"),
}


@dataclass(frozen=True)
class Verdict:
    # "better", "worse" or "same" than no fee, or "undecided". With rivals it is "mixed" if it loses under one of
    # them and is not worse on average.
    fees: str
    forecast: str | None  # "holds", "misleads" or "undecided"; None where there is no forecast
    sentences: tuple[str, ...]


def judge(standing: Standing) -> Verdict:
    fees, about_fees = _judge_fees(standing)
    about_fees = " ".join([about_fees, *cautions(standing)]) if standing.baseline else ""
    forecast, *about_forecast = judge_forecast(standing)
    if standing.baseline and standing.first.does_nothing:
        about_forecast = []
    return Verdict(fees, forecast, tuple(filter(None, (about_fees, *about_forecast))))


def cautions(standing: Standing, *, of_the_scenario: bool = True) -> list[str]:
    """What the way a policy was made adds to its figures. The scenario's own limits bind all policies alike."""
    if not (found := standing.first.policy.optimization):
        return []
    notes = [] if found.converged else [found.message]
    if found.method == "paper" and standing.first.does_nothing:
        notes.append("The paper's method weighs a trip only against that season's damage at the same lake.")
    if (share := found.share_of_unconstrained) is not None and set(found.limits.given()) - {"no_loss"}:
        notes.append(f"Its limits keep {share:.0%} of the gain without them.")
    elif share is not None and of_the_scenario:
        notes.append(f"The scenario's max_fee and can_charge leave it {share:.0%} of the gain without them.")
    if (allowed := found.limits.hours) and (used := standing.hours).min() < 0.95 * allowed:
        notes.append(
            f"It uses {used[0]:,.0f} of its {allowed:,.0f} hours in the first season, and {used.mean():,.0f} in an "
            "average one. More would cost more than they save, or the limits leave no place for them."
        )
    if found.limits.no_loss and (losses := standing.rivals_where(WORSE)):
        notes.append(f"Its promise of no loss holds only in the forecast: it really loses {amounts(standing, losses)}.")
    return notes


def judge_forecast(standing: Standing) -> tuple[str | None, str, str]:
    """The verdict on a policy's forecast under the rival that it serves worst, why, and where the gap comes from."""
    judged = {name: _judge_forecast(own, own.forecast) for name, own in standing.under.items() if own.forecast}
    if not judged:
        return None, "It reacts to what happens, so it has no forecast.", ""
    rival = min(judged, key=lambda name: (MISLEADS, UNDECIDED, HOLDS).index(judged[name][0]))
    verdict, words = judged[rival]
    if standing.has_rivals:
        where = "Under every rival" if verdict == HOLDS else f"If {rival} is true"
        words = f"{where}, {words[0].lower()}{words[1:]}"
    return (
        verdict,
        words,
        "" if standing.has_rivals and verdict == HOLDS else _explain_gap(standing.under[rival], verdict),
    )


def interval(estimate: Estimate) -> str:
    return f"95% interval {dollars(estimate.low)} to {dollars(estimate.high)}"


def amounts(standing: Standing, rivals: list[str]) -> str:
    """The size of the gain or loss under each of these rivals."""
    return listed(
        dollars(abs(standing.under[name].gain.mean)) + f" if {name} is true" * standing.has_rivals for name in rivals
    )


def by_rival(standing: Standing) -> str:
    """Whether the policy gains under all the rivals, or under which it loses and how much."""
    gains, losses, unsure, same = map(standing.rivals_where, (BETTER, WORSE, UNDECIDED, SAME))
    for rivals, verb in ((gains, "gains"), (losses, "loses")):
        if len(rivals) == len(standing.under):
            return f"It {verb} under every rival: {amounts(standing, rivals)}."
    parts = [f"{verb} {amounts(standing, own)}" for verb, own in (("gains", gains), ("loses", losses)) if own]
    sentences = [f"It {', but '.join(parts)}."] if parts else []
    if same:
        sentences.append(f"It changes nothing if {listed(same, 'or')} is true.")
    for name in unsure:
        own = standing.under[name]
        found = with_margin(own.gain, signed=True)
        sentences.append(f"If {name} is true, it is not shown to gain or lose{_allowing(own)} ({found}).")
    return " ".join(sentences)


def _judge_fees(standing: Standing) -> tuple[str, str]:
    gain, verdict, result = standing.gain, standing.on_average, standing.first
    if result.does_nothing:
        return SAME, "It sets no fee, so its results are those of no fee."
    if len(standing.rivals_where(SAME)) == len(standing.under):
        return SAME, "Its results are those of no fee, to within rounding."
    if gain.replicates < FEWEST_REPLICATES:
        return UNDECIDED, f"Too few replicates ({gain.replicates}) to tell whether it beats no fee."
    ahead = f"It comes out ahead in {percent(standing.chance_of_gain)} of replicates."
    if standing.has_rivals:
        average = f"On average over the rivals it {gains_or_loses(gain.mean)} ({interval(gain)})."
        mixed = standing.rivals_where(WORSE) and (verdict != WORSE or standing.rivals_where(BETTER))
        return MIXED if mixed else verdict, f"{by_rival(standing)} {average} {ahead}"
    if verdict == BETTER:
        words = f"It really beats no fee, by {dollars(gain.mean)} ({interval(gain)}). {ahead}"
    elif verdict == WORSE:
        words = f"It does worse than no fee: the gain is {dollars(gain.mean)} ({interval(gain)}). {ahead}"
    else:
        found = f"the gain is {dollars(gain.mean)} ({interval(gain)})"
        words = f"Too few replicates to tell whether it beats no fee{_allowing(result)}: {found}."
        if result.unseen_error(result.baseline) >= gain.se:
            words += " They hold too few invasions to show what one costs."
    if result.baseline and result.exact is not None and result.baseline.exact is not None:
        words += f" The exact solver puts the true gain at {dollars(result.exact - result.baseline.exact)}."
    return verdict, words


def _allowing(result: Validation) -> str:
    """Why a gain is undecided although its own interval leaves out zero."""
    return f", allowing for {result.comparisons} comparisons" if abs(result.gain.mean) > result.gain.margin() else ""


def _judge_forecast(result: Validation, forecast: Forecast) -> tuple[str, str]:
    run, welfare, gain = result.simulation, forecast.welfare, result.forecast_gain or 0.0
    if run.replicates < FEWEST_REPLICATES:
        return UNDECIDED, f"Too few replicates ({run.replicates}) to tell whether the forecast holds."
    # Welfare can lie near zero by coincidence, so its spread is a second yardstick.
    scale = max(abs(welfare), float(run.welfare_by_replicate.std()))
    risk, count = forecast.invaded[-1], result.comparisons
    lakes, new = float(risk.sum()), float((risk - run.scenario.invaded_at_start).sum())
    # Replicates with no invasion at all would otherwise claim to know the count exactly.
    invaded = at_least(run.lakes_invaded, min(math.sqrt(max(new, 0) / run.replicates), 1 / run.replicates))
    said, seen = gains_or_loses(gain), gains_or_loses(result.gain.mean)
    checks = [
        _Check(
            result.gain,
            gain,
            GAIN_TOLERANCE * abs(gain) + result.resolution,
            f"it says that the policy {said}, and among the agents it {seen}",
        ),
        _Check(
            result.welfare,
            welfare,
            WELFARE_TOLERANCE * scale + result.resolution,
            f"it gives welfare of {dollars(welfare)}, and the agents realize {dollars(result.welfare.mean)}",
        ),
        _Check(
            invaded,
            lakes,
            max(LAKES_TOLERANCE * new, SLIGHT_MISS_IN_LAKES),
            f"it gives {lakes:,.2f} lakes invaded, and the agents {invaded.mean:,.2f}",
        ),
    ]
    for outcome, (verdict, opening) in _FAULTS.items():
        if found := next((check.words for check in checks if check.outcome(count) == outcome), None):
            left_out = f" It leaves out {listed(result.left_out)}." if result.left_out else ""
            return verdict, f"{opening}: {found}.{left_out}"
    also = f", the gain within {GAIN_TOLERANCE:.0%}," if result.baseline else ""
    return HOLDS, (
        f"The forecast holds: welfare is within {WELFARE_TOLERANCE:.0%} of it{also} and the number of new invasions "
        f"within {LAKES_TOLERANCE:.0%}."
    )


class _Check(NamedTuple):
    realized: Estimate
    predicted: float
    tolerance: float
    words: str

    def outcome(self, comparisons: int) -> str:
        """A verdict needs the whole interval on one side of the tolerance."""
        miss, margin = abs(self.realized.mean - self.predicted), self.realized.margin(comparisons)
        if miss + margin <= self.tolerance:
            return "within"
        return "beyond" if miss - margin > self.tolerance else "borderline" if miss > margin else "noisy"


def _explain_gap(result: Validation, verdict: str) -> str:
    gap, lakes, parts = result.gap, result.lakes_that_matter(3), []
    if gap and (verdict == MISLEADS or len(lakes)):
        others = " and what the forecast leaves out" if result.left_out else ""
        parts.append(
            f"Of the gap in welfare, {dollars(gap.from_counts, signed=True)} comes from random arrival counts and "
            f"{with_margin(gap.from_states, signed=True)} from random lake states{others}."
        )
    if len(lakes):
        named = "; ".join(
            f"{row.name} (forecast {row.forecast:.0%}, realized {row.realized:.0%})" for row in lakes.itertuples()
        )
        count = counted(result.lakes()["differs"].sum(), "lake")
        parts.append(f"Risk differs from the forecast beyond chance at {count}, most of all at {named}.")
    return " ".join(parts)
