"""What a validation shows, in plain words. Tests here hold for all the policies compared at once."""

from dataclasses import dataclass

from abm.basics.wording import counted, dollars, gains_or_loses
from abm.replicates.estimates import Estimate, with_margin
from experiments.validation.validation import Validation

# A forecast holds if welfare is within the first share of it, and the gain within the second.
WELFARE_TOLERANCE, GAIN_TOLERANCE = 0.05, 0.10
# Welfare is skewed, so with fewer replicates its intervals cannot be trusted.
FEWEST_REPLICATES = 30
UNDECIDED = "undecided"
RARE = "they hold too few invasions to show what one costs"


@dataclass(frozen=True)
class Verdict:
    fees: str  # "better", "worse" or "same" than no fee, or "undecided"
    forecast: str | None  # "holds", "misleads" or "undecided"; None where there is no forecast
    sentences: tuple[str, ...]


def judge(result: Validation) -> Verdict:
    fees, about_fees = _judge_fees(result)
    if result.baseline and result.exact is not None and result.baseline.exact is not None and not result.does_nothing:
        about_fees += f" The exact solver puts the true gain at {dollars(result.exact - result.baseline.exact)}."
    if (found := result.policy.optimization) and not found.converged:
        about_fees += f" {found.message}"
    if found and found.share_of_unconstrained is not None:
        about_fees += f" Its limits keep {found.share_of_unconstrained:.0%} of the gain without them."
    if result.forecast is None:
        return Verdict(fees, None, (about_fees, "It reacts to what happens, so it has no forecast."))
    forecast, about_forecast = _judge_forecast(result, result.forecast.welfare, result.forecast_gain or 0.0)
    if result.baseline and result.does_nothing:
        return Verdict(fees, forecast, (about_fees,))
    sentences = (about_fees if result.baseline else "", about_forecast, _explain_gap(result, forecast))
    return Verdict(fees, forecast, tuple(filter(None, sentences)))


def interval(estimate: Estimate) -> str:
    return f"95% interval {dollars(estimate.low)} to {dollars(estimate.high)}"


def _judge_fees(result: Validation) -> tuple[str, str]:
    gain = result.gain
    if result.does_nothing:
        return "same", "It sets no fee, so its results are those of no fee."
    if gain.replicates < FEWEST_REPLICATES:
        return UNDECIDED, f"Too few replicates ({gain.replicates}) to tell whether it beats no fee."
    if abs(gain.mean) <= gain.margin(result.comparisons):
        strict = f", allowing for {result.comparisons} policies" if abs(gain.mean) > gain.margin() else ""
        found = f"the gain is {dollars(gain.mean)} ({interval(gain)})"
        return UNDECIDED, f"Too few replicates to tell whether it beats no fee{strict}: {found}."
    if gain.mean * (result.forecast_gain or 0) < 0:
        margin = result.allowing_for_unseen(gain, result.baseline).margin(result.comparisons)
        if abs(gain.mean) <= margin or (result.invasions_are_rare and gain.mean < 0):
            return UNDECIDED, f"Too few replicates to tell whether it beats no fee: {RARE}."
    ahead = f"It comes out ahead in {(result.gains > 0).mean():.0%} of replicates."
    if gain.mean > 0:
        return "better", f"It really beats no fee, by {dollars(gain.mean)} ({interval(gain)}). {ahead}"
    return "worse", f"It does worse than no fee: the gain is {dollars(gain.mean)} ({interval(gain)}). {ahead}"


def _judge_forecast(result: Validation, welfare: float, gain: float) -> tuple[str, str]:
    realized = result.allowing_for_unseen(result.simulation.welfare)
    gained = result.allowing_for_unseen(result.gain, result.baseline or result)
    if realized.replicates < FEWEST_REPLICATES:
        return UNDECIDED, f"Too few replicates ({realized.replicates}) to tell whether the forecast holds."
    # Welfare can lie near zero by coincidence, so its spread is a second yardstick.
    scale = max(abs(welfare), realized.se * realized.replicates**0.5)
    on_welfare = _agreement(realized, welfare, WELFARE_TOLERANCE * scale, result.comparisons)
    on_gain = _agreement(gained, gain, GAIN_TOLERANCE * abs(gain) + 1e-9 * scale, result.comparisons)
    about_welfare = f"it gives welfare of {dollars(welfare)}, and the agents realize {dollars(realized.mean)}"
    said, seen = gains_or_loses(gain), gains_or_loses(gained.mean)
    about_gain = f"it says that the policy {said}, and among the agents it {seen}"
    if result.invasions_are_rare and "misleads" in (on_gain, on_welfare):
        return UNDECIDED, f"Too few replicates to tell whether the forecast holds: {RARE}."
    if on_gain == "misleads":
        return "misleads", f"The forecast misleads: {about_gain}."
    if on_welfare == "misleads":
        return "misleads", f"The forecast misleads: {about_welfare}."
    if on_gain == on_welfare == "holds":
        also = f", and the gain within {GAIN_TOLERANCE:.0%}" if result.baseline else ""
        return "holds", f"The forecast holds: welfare is within {WELFARE_TOLERANCE:.0%} of it{also}."
    open_question = about_gain if on_gain == UNDECIDED else about_welfare
    return UNDECIDED, f"Too few replicates to tell whether the forecast holds: {open_question}."


def _agreement(realized: Estimate, predicted: float, tolerance: float, comparisons: int) -> str:
    """A verdict needs the whole interval on one side of the tolerance."""
    miss, margin = abs(realized.mean - predicted), realized.margin(comparisons)
    if miss + margin <= tolerance:
        return "holds"
    return "misleads" if miss - margin > tolerance else UNDECIDED


def _explain_gap(result: Validation, verdict: str) -> str:
    gap, lakes, parts = result.gap, result.lakes_that_matter(3), []
    if gap and (verdict == "misleads" or len(lakes)):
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
