"""What a validation shows, in plain words. Tests here hold for all the policies compared at once."""

import math
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Verdict:
    # "better", "worse" or "same" than no fee, or "undecided". With rivals it is "mixed" if it loses under one of
    # them and is not worse on average.
    fees: str
    forecast: str | None  # "holds", "misleads" or "undecided"; None where there is no forecast
    sentences: tuple[str, ...]


def judge(standing: Standing) -> Verdict:
    fees, about_fees = _judge_fees(standing)
    if (found := standing.first.policy.optimization) and not found.converged:
        about_fees += f" {found.message}"
    if found and found.share_of_unconstrained is not None:
        about_fees += f" Its limits keep {found.share_of_unconstrained:.0%} of the gain without them."
    judged = {name: (own, *_judge_forecast(own, own.forecast)) for name, own in standing.under.items() if own.forecast}
    if not judged:
        return Verdict(fees, None, (about_fees, "It reacts to what happens, so it has no forecast."))
    # The forecast is only as good as under the rival that it serves worst.
    rival = min(judged, key=lambda name: (MISLEADS, UNDECIDED, HOLDS).index(judged[name][1]))
    result, forecast, about_forecast = judged[rival]
    if standing.baseline and result.does_nothing:
        return Verdict(fees, forecast, (about_fees,))
    if standing.has_rivals:
        where = "Under every rival" if forecast == HOLDS else f"If {rival} is true"
        about_forecast = f"{where}, {about_forecast[0].lower()}{about_forecast[1:]}"
    gap = "" if standing.has_rivals and forecast == HOLDS else _explain_gap(result, forecast)
    return Verdict(fees, forecast, tuple(filter(None, (about_fees if standing.baseline else "", about_forecast, gap))))


def interval(estimate: Estimate) -> str:
    return f"95% interval {dollars(estimate.low)} to {dollars(estimate.high)}"


def by_rival(standing: Standing) -> str:
    """Whether the policy gains under all the rivals, or under which it loses and how much."""

    def amounts(rivals: list[str], *, signed: bool = False) -> str:
        means = {name: standing.under[name].gain.mean for name in rivals}
        return listed(
            f"{dollars(m if signed else abs(m), signed=signed)} if {name} is true" for name, m in means.items()
        )

    gains, losses, unsure, same = map(standing.rivals_where, (BETTER, WORSE, UNDECIDED, SAME))
    for rivals, verb in ((gains, "gains"), (losses, "loses")):
        if len(rivals) == len(standing.under):
            return f"It {verb} under every rival: {amounts(rivals)}."
    parts = [f"{verb} {amounts(rivals)}" for verb, rivals in (("gains", gains), ("loses", losses)) if rivals]
    sentences = [f"It {', but '.join(parts)}."] if parts else []
    if same:
        sentences.append(f"It changes nothing if {listed(same, 'or')} is true.")
    for name in unsure:
        found = with_margin(standing.under[name].gain, signed=True)
        sentences.append(f"If {name} is true, it is not shown to gain or lose ({found}).")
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
        strict = f", allowing for {result.comparisons} policies" if abs(gain.mean) > gain.margin() else ""
        found = f"the gain is {dollars(gain.mean)} ({interval(gain)})"
        words = f"Too few replicates to tell whether it beats no fee{strict}: {found}."
        if result.unseen_error(result.baseline) >= gain.se:
            words += " They hold too few invasions to show what one costs."
    if result.baseline and result.exact is not None and result.baseline.exact is not None:
        words += f" The exact solver puts the true gain at {dollars(result.exact - result.baseline.exact)}."
    return verdict, words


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
        (
            _agreement(result.gain, gain, GAIN_TOLERANCE * abs(gain) + result.resolution, count),
            f"it says that the policy {said}, and among the agents it {seen}",
        ),
        (
            _agreement(result.welfare, welfare, WELFARE_TOLERANCE * scale + result.resolution, count),
            f"it gives welfare of {dollars(welfare)}, and the agents realize {dollars(result.welfare.mean)}",
        ),
        (
            _agreement(invaded, lakes, max(LAKES_TOLERANCE * new, SLIGHT_MISS_IN_LAKES), count),
            f"it gives {lakes:,.2f} lakes invaded, and the agents {invaded.mean:,.2f}",
        ),
    ]
    openings = {MISLEADS: "The forecast misleads", UNDECIDED: "Too few replicates to tell whether the forecast holds"}
    for verdict, opening in openings.items():
        if found := next((words for agreement, words in checks if agreement == verdict), None):
            return verdict, f"{opening}: {found}."
    also = f", the gain within {GAIN_TOLERANCE:.0%}," if result.baseline else ""
    return HOLDS, (
        f"The forecast holds: welfare is within {WELFARE_TOLERANCE:.0%} of it{also} and the number of new invasions "
        f"within {LAKES_TOLERANCE:.0%}."
    )


def _agreement(realized: Estimate, predicted: float, tolerance: float, comparisons: int) -> str:
    """A verdict needs the whole interval on one side of the tolerance."""
    miss, margin = abs(realized.mean - predicted), realized.margin(comparisons)
    if miss + margin <= tolerance:
        return HOLDS
    return MISLEADS if miss - margin > tolerance else UNDECIDED


def _explain_gap(result: Validation, verdict: str) -> str:
    gap, lakes, parts = result.gap, result.lakes_that_matter(3), []
    if gap and (verdict == MISLEADS or len(lakes)):
        parts.append(
            f"Of the gap in welfare, {dollars(gap.from_counts, signed=True)} comes from random arrival counts and "
            f"{with_margin(gap.from_states, signed=True)} from random lake states."
        )
    if len(lakes):
        named = "; ".join(
            f"{row.name} (forecast {row.forecast:.0%}, realized {row.realized:.0%})" for row in lakes.itertuples()
        )
        count = counted(result.lakes()["differs"].sum(), "lake")
        parts.append(f"Risk differs from the forecast beyond chance at {count}, most of all at {named}.")
    return " ".join(parts)
