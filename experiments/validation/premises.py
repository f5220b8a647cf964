"""The findings that a reader needs before any result: how it was tested, under which rivals, and what to trust."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from abm.basics.wording import ENGINE_NAMES, counted, listed, percent
from abm.replicates.options import RunOptions
from abm.replicates.user_classes import name_of
from experiments.validation.comparison import Comparison
from experiments.validation.findings import Finding, ForecastMiss
from experiments.validation.standing import distinct
from experiments.validation.verdicts import MISLEADS
from experiments.validation.worth_knowing import differing_values, telling_shares
from policy.optimizers.limits import Limits

MOST_KEYS = 3
RIVALS_TRIED = "Each policy was tested under every rival, which is an explanation that may be the true one:"


@dataclass(frozen=True)
class HowTested(Finding):
    engine: str
    replicates: int
    options: RunOptions
    fewest: int  # replicates of any policy
    all_forecast: bool

    def __str__(self) -> str:
        how = [f"on {ENGINE_NAMES[self.engine]}"]
        if self.options.sample:
            how.append(f"with {self.options.sample:,} standing for all the boats")
        if self.options.boater:
            how.append(f"as {name_of(self.options.boater)} boaters")
        if self.options.model:
            how.append(f"in the model {name_of(self.options.model)}")
        if self.options.draw_parameters:
            how.append("each with its own parameters")
        futures = counted(self.replicates, "random future")
        if self.fewest < self.replicates:
            futures += f" ({self.fewest:,} if it reacts)"
        tested = "solved exactly" if self.engine == "exact" else f"tested in {futures} {', '.join(how)}"
        return f"Each policy was forecast, and then {tested}." if self.all_forecast else f"Each policy was {tested}."


@dataclass(frozen=True)
class SharedLimits(Finding):
    limits: Limits

    def __str__(self) -> str:
        return f"Limits on the optimized policies: {'; '.join(self.limits.in_words())}."


@dataclass(frozen=True)
class RivalMeaning(Finding):
    rival: str
    weight: float
    share_by_boat: float | None  # of the risk, if the rivals differ in that
    values: Mapping[str, Any]  # by dotted key, those on which they disagree besides

    def __str__(self) -> str:
        facts = [f"{key} is {'not set' if value is None else value}" for key, value in self.values.items()]
        if self.share_by_boat is not None and self.share_by_boat > 0.995:
            facts.insert(0, "boats alone spread the species")
        elif self.share_by_boat is not None:
            facts.insert(0, f"boats bring {percent(self.share_by_boat)} of the risk, and no policy reaches the rest")
        return f"{self.rival} (weight {percent(self.weight)}): {'; '.join(facts) or 'the scenario as it is written'}."


def how_tested(comparison: Comparison) -> list[object]:
    """`str` gives the words of each."""
    fewest = min(outcome.simulation.replicates for outcome in comparison.policies.values())
    all_forecast = not _some_react(comparison)
    how = HowTested(comparison.engine, comparison.replicates, comparison.request.options, fewest, all_forecast)
    limits = [SharedLimits(comparison.limits)] if comparison.limits.in_words() else []
    return [how, *comparison.matches, *limits]


def rival_meanings(comparison: Comparison) -> list[RivalMeaning]:
    no_fee = comparison.standings["none"]
    if not no_fee.has_rivals:
        return []
    scenarios = {rival: outcome.simulation.scenario for rival, outcome in no_fee.under.items()}
    shares = telling_shares(scenarios)
    values = differing_values(scenarios)
    summed_up = ("spread.", "fleets.") if shares else ()  # by the share
    keys = [key for key in values if not key.startswith(summed_up)][:MOST_KEYS]
    return [
        RivalMeaning(rival, weight, shares.get(rival), {key: values[key][rival] for key in keys})
        for rival, weight in no_fee.weights.items()
    ]


def table_key(comparison: Comparison) -> str:
    """What the columns of forecast and realized figures mean."""
    realized = "the mean of the futures, ± its 95% margin"
    if comparison.engine == "exact":
        realized = "the true mean over all possible futures"
    elif comparison.replicates == 1:
        realized = "that one future"
    reacting = ", and a policy that reacts has none" if _some_react(comparison) else ""
    return (
        "Invaded: lakes at the end. Gain: damage avoided, less the loss to boaters and other costs, over all seasons. "
        f"A forecast follows averages{reacting}. Realized is {realized}."
    )


def forecast_misses(comparison: Comparison) -> str:
    """Only a gap that is surely too large is called out, and one in the gain before any other."""
    forecast = [name for name in distinct(comparison.standings) if comparison.verdicts[name].forecast]
    measures = {}
    for name in forecast:
        verdict = comparison.verdicts[name]
        if verdict.forecast == MISLEADS and isinstance(verdict.about_forecast, ForecastMiss):
            measures[name] = verdict.about_forecast.measure
    on_gain = [name for name in measures if measures[name] == "gain"]
    misled = on_gain or list(measures)
    if not misled:
        return ""
    if len(misled) > 1 and set(forecast) - set(misled) <= {"none"}:
        policies = "every fixed policy here" if _some_react(comparison) else "every policy here"
    elif len(misled) > 2:
        policies = f"{len(misled)} of the policies"
    else:
        policies = listed(comparison.standings[name].quoted for name in misled)
    fault = "The forecast's gain is far off for" if on_gain else "The forecast misjudges the spread with"
    return f"{fault} {policies}, so go by the realized figures."


def _some_react(comparison: Comparison) -> bool:
    return any(outcome.forecast is None for outcome in comparison.policies.values())
