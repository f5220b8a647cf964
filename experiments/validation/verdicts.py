"""The findings about one policy: whether it beats no fee, whether its forecast holds, and what it costs."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from abm.replicates.estimates import Estimate
from experiments.validation import findings
from experiments.validation.findings import Finding, MissSize
from experiments.validation.standing import BETTER, FEWEST_REPLICATES, SAME, UNDECIDED, WORSE, Standing, call
from experiments.validation.validation import Validation
from policy.forecast.expected import Forecast
from policy.optimizers.remarks import ShareKept

# A forecast holds if it misses each of these by no more than this share.
TOLERANCES = {"gain": 0.10, "welfare": 0.05, "invasions": 0.10}
SLIGHT_MISS_IN_LAKES = 0.05  # where it expects hardly any invasion, a share of that would be too strict
MIXED, HOLDS, MISLEADS = "mixed", "holds", "misleads"
GRAVEST_FIRST: tuple[MissSize, ...] = ("beyond", "borderline", "noisy")


@dataclass(frozen=True)
class Verdict:
    # "better", "worse" or "same" than no fee, or "undecided". With rivals it is "mixed" if it loses under one of
    # them and is not worse on average.
    fees: str
    forecast: str | None  # "holds", "misleads" or "undecided"; None where there is no forecast
    about_gain: tuple[Finding, ...]
    about_forecast: Finding | None
    about_gap: tuple[Finding, ...]

    @property
    def sentences(self) -> tuple[str, ...]:
        paragraphs = map(findings.told, (self.about_gain, [self.about_forecast], self.about_gap))
        return tuple(filter(None, paragraphs))

    def to_dict(self) -> dict[str, Any]:
        return {"fees": self.fees, "forecast": self.forecast, "sentences": self.sentences}


def judge(standing: Standing) -> Verdict:
    """Its tests hold for all the policies that are compared at once."""
    on_gain, about_gain = _judge_gain(standing)
    on_forecast, about_forecast, about_gap = _judge_forecasts(standing)
    if standing.baseline is None:
        return Verdict(on_gain, on_forecast, (), about_forecast, about_gap)
    about_gain += _cautions(standing)
    if standing.first.does_nothing:  # its forecast is that of no fee
        return Verdict(on_gain, on_forecast, about_gain, None, ())
    return Verdict(on_gain, on_forecast, about_gain, about_forecast, about_gap)


def gains_by_rival(standing: Standing) -> findings.GainsByRival:
    return findings.GainsByRival({rival: _gain(result, standing.versus) for rival, result in standing.under.items()})


def yearly_cost(standing: Standing) -> findings.YearlyCost:
    scenario = standing.first.simulation.scenario
    start = scenario.settings.start_year
    year = standing.a_year()
    del year["trips"]
    return findings.YearlyCost((start, start + scenario.seasons - 1) if start else None, **year)


def break_even(standing: Standing) -> findings.BreakEven:
    assumed = {result.simulation.scenario.settings.damages.per_home for result in standing.under.values()}
    return findings.BreakEven(standing.break_even, tuple(sorted(assumed)), standing.has_rivals)


def _judge_gain(standing: Standing) -> tuple[str, tuple[Finding, ...]]:
    result = standing.first
    if result.does_nothing:
        optimum = result.policy.optimization
        return SAME, (findings.NoChange(True, by_the_paper=optimum is not None and optimum.method == "paper"),)
    if len(standing.rivals_where(SAME)) == len(standing.under):
        return SAME, (findings.NoChange(False),)
    if standing.gain.replicates < FEWEST_REPLICATES:
        return UNDECIDED, (findings.TooFewReplicates(standing.gain.replicates),)
    verdict = standing.on_average
    chance = findings.ChanceOfGain(standing.chance_of_gain)
    if not standing.has_rivals:
        gain = _gain(result, standing.versus)
        return verdict, (gain,) if verdict == UNDECIDED else (gain, chance)
    average = findings.Gain(verdict, standing.gain, result.comparisons, standing.versus, averaged=True)
    is_mixed = standing.rivals_where(WORSE) and (verdict != WORSE or standing.rivals_where(BETTER))
    return MIXED if is_mixed else verdict, (gains_by_rival(standing), average, chance)


def _gain(result: Validation, versus: str) -> findings.Gain:
    no_fee = result.baseline or result
    return findings.Gain(
        call(result.gain, result.resolution, result.comparisons),
        result.gain,
        result.comparisons,
        versus,
        invasions_unseen=result.unseen_error(no_fee) >= result.gain.se,
        exact=None if result.exact is None or no_fee.exact is None else result.exact - no_fee.exact,
    )


def _cautions(standing: Standing) -> tuple[Finding, ...]:
    """What the way in which a policy was made adds to its figures."""
    policy = standing.first.policy
    remarks = policy.optimization.remarks if policy.optimization else []
    cautions: list[Finding] = [findings.SearchRemark(remark, not isinstance(remark, ShareKept)) for remark in remarks]
    if policy.spec and policy.spec.kind.reacts and policy.schedule:
        cautions.append(findings.StaysFixed())
    made = policy.optimization or (policy.spec if policy.spec and policy.spec.kind.reacts else None)
    if made and made.limits.no_loss and (losses := gains_by_rival(standing).where(WORSE)):
        cautions.append(findings.BrokenPromise(losses))
    return tuple(cautions)


def _judge_forecasts(standing: Standing) -> tuple[str | None, Finding, tuple[Finding, ...]]:
    """The verdict under the rival that the forecast serves worst, why, and where the gap comes from."""
    if standing.first.forecast is None:
        return None, findings.NoForecast(), ()
    if standing.gain.replicates < FEWEST_REPLICATES:
        return UNDECIDED, findings.TooFewReplicates(standing.gain.replicates, about_forecast=True), ()
    checks = {rival: _checks(result, result.forecast) for rival, result in standing.under.items() if result.forecast}
    for size in GRAVEST_FIRST:
        for rival, result in standing.under.items():
            if check := next((check for check in checks[rival] if check.miss(result.comparisons) == size), None):
                figures = (check.measure, check.predicted, check.realized.mean)
                miss = findings.ForecastMiss(size, *figures, rival, result.simulation.engine, result.left_out)
                verdict = MISLEADS if size == "beyond" else UNDECIDED
                return verdict, miss, _explain_gap(result, verdict)
    checked = {measure: share for measure, share in TOLERANCES.items() if standing.baseline or measure != "gain"}
    about_gap = () if standing.has_rivals else _explain_gap(standing.first, HOLDS)
    return HOLDS, findings.ForecastHolds(checked, standing.has_rivals), about_gap


class _Check(NamedTuple):
    measure: str
    realized: Estimate
    predicted: float
    tolerance: float

    def miss(self, comparisons: int) -> MissSize | None:
        """A verdict needs the whole interval on one side of the tolerance."""
        miss = abs(self.realized.mean - self.predicted)
        margin = self.realized.margin(comparisons)
        if miss + margin <= self.tolerance:
            return None
        if miss - margin > self.tolerance:
            return "beyond"
        return "borderline" if miss > margin else "noisy"


def _checks(result: Validation, forecast: Forecast) -> list[_Check]:
    run = result.simulation
    gain = result.forecast_gain or 0.0
    # Welfare can lie near zero by coincidence, so its spread is a second yardstick.
    scale = max(abs(forecast.welfare), float(run.welfare_by_replicate.std()))
    lakes = float(forecast.invaded[-1].sum())
    new_lakes = lakes - float(run.scenario.invaded_at_start.sum())
    invaded = run.lakes_invaded
    if run.engine != "exact":  # replicates with no invasion at all would otherwise claim to know the count exactly
        invaded = invaded.at_least(min(math.sqrt(max(new_lakes, 0) / run.replicates), 1 / run.replicates))
    return [
        _Check("gain", result.gain, gain, TOLERANCES["gain"] * abs(gain) + result.resolution),
        _Check("welfare", result.welfare, forecast.welfare, TOLERANCES["welfare"] * scale + result.resolution),
        _Check("invasions", invaded, lakes, max(TOLERANCES["invasions"] * new_lakes, SLIGHT_MISS_IN_LAKES)),
    ]


def _explain_gap(result: Validation, verdict: str) -> tuple[Finding, ...]:
    lakes = result.lakes_that_matter(3)
    explanation: list[Finding] = []
    if result.gap and (verdict == MISLEADS or len(lakes)):
        explanation.append(findings.GapCauses(result.gap, bool(result.left_out)))
    if len(lakes):
        costliest = lakes[["name", "forecast", "realized"]].itertuples(index=False, name=None)
        explanation.append(findings.LakesMissed(int(result.lakes()["matters"].sum()), tuple(costliest)))
    return tuple(explanation)
