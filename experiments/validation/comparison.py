"""Several policies on the same luck, each beside its forecast, under each rival."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.display import Displayed, Summary
from abm.basics.wording import counted, dollars
from abm.replicates.estimates import Estimate, count_with_margin, with_margin
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.uncertainty import ParameterDraws
from experiments.validation import findings
from experiments.validation.candidates import Policies as Policies
from experiments.validation.candidates import acts_outside, default_policies, make_policies, place_name, plain_labels
from experiments.validation.candidates import named_policies as named_policies
from experiments.validation.judging import Trial, rival_scenarios
from experiments.validation.safety_margin import WITH_MARGIN, cut_back
from experiments.validation.standing import Standing, leader, regrets, ties
from experiments.validation.validation import Validation
from experiments.validation.verdicts import Verdict, judge
from experiments.validation.worth_knowing import WorthKnowing
from policy.costs import gain_outside, roster
from policy.explanations import incidence
from policy.named import Policy
from policy.optimizers.limits import Limits


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """The first policy is always `none`. Gains are over it, replicate by replicate.

    `policies` and the tables by policy are under the scenario's own keys, and `rivals` has the same under each rival.
    Whatever judges a policy (`standings`, `verdicts`, `best` and the headline) weighs all the rivals.
    """

    scenario: Scenario
    engine: str
    seed: int
    replicates: int
    policies: dict[str, Validation]
    options: dict[str, Any] = field(default_factory=dict)  # `boater` and `draw_parameters`, where they were given
    rivals: dict[str, "Comparison"] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)  # those put on every named policy
    labels: dict[str, str] = field(default_factory=dict)  # plain names for the built-in policies
    value_of_knowing: float | None = None  # which rival is true; `run` finds it, where there are rivals

    @cached_property
    def standings(self) -> dict[str, Standing]:
        weights, found = self.scenario.rival_weights if self.rivals else {"": 1.0}, dict[str, Standing]()
        for name in self.policies:
            under = {rival: own.policies[name] for rival, own in (self.rivals or {"": self}).items()}
            found[name] = Standing(name, self.labels.get(name, name), under, weights, found.get("none"))
        return found

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        return {name: judge(standing) for name, standing in self.standings.items()}

    @property
    def best(self) -> str:
        """The policy with the highest realized mean among those shown to beat no fee, or else `none`."""
        return leader(self.standings)

    @property
    def safest(self) -> str:
        """`best`, among the policies that are not shown to lose under any rival."""
        return leader(self.standings, safe=True)

    @property
    def lead_is_clear(self) -> bool:
        """Whether `best` is shown to beat every other policy."""
        return not ties(self.standings, self.best)

    @property
    def schedules(self) -> dict[str, Schedule]:
        """The policies, other than `none`, whose fees are fixed in advance."""
        return {
            name: own.policy.schedule for name, own in self.policies.items() if own.baseline and own.policy.schedule
        }

    @property
    def own_rival(self) -> str | None:
        """The rival that is the scenario as it stands, if one is."""
        return next((name for name, rival in self.rivals.items() if rival.policies is self.policies), None)

    def difference(self, name: str, other: str) -> Estimate:
        """One policy's welfare less another's, paired."""
        return self.policies[name].less(self.policies[other])

    def worst_regret(self, name: str) -> tuple[str, Estimate]:
        """The rival under which a policy falls furthest short of the best one there, and by how much."""
        return max(regrets(self.standings, name).items(), key=lambda regret: regret[1].mean)

    @cached_property
    def worth_knowing(self) -> WorthKnowing | None:
        """The value of knowing, the weights at which the advice flips, and the evidence that would settle it."""
        value = self.value_of_knowing
        return None if value is None else WorthKnowing.of(value, self.standings, self.limits)

    def limits_of(self, name: str) -> Limits:
        """Those that a policy was optimized within, or else those of the whole run."""
        found = self.policies[name].policy.optimization
        return found.limits if found else self.limits

    def split(self, name: str) -> tuple[float, float] | None:
        """The forecast gain inside and outside the place where a policy may act, as a mean over the rivals."""
        standing, fees, limits = self.standings[name], self.policies[name].policy.schedule, self.limits_of(name)
        if limits.where is None or fees is None or acts_outside(fees, limits.within(self.scenario)):
            return None
        whole, outside, within = 0.0, 0.0, limits.within(self.scenario)
        for rival, result in standing.under.items() if not standing.first.does_nothing else ():
            whole += standing.weights[rival] * (result.forecast_gain or 0.0)
            outside += standing.weights[rival] * gain_outside(result.simulation.scenario, fees, within)
        return whole - outside, outside

    def title(self) -> str:
        """The answer in a line, with no figures."""
        return findings.title(self.standings)

    def headline(self) -> str:
        """The answer: which policy, what it gains, and how sure that is."""
        words = findings.headline(self.standings)
        inside = {name: split[0] for name in self.policies if self.limits.own_gain and (split := self.split(name))}
        if len(inside) > 1:
            name = max(inside, key=inside.__getitem__)
            words += " " + findings.own_gain(self.standings[name], place_name(self.limits), inside[name])
        return words

    def summary(self) -> str:
        """The headline and every policy's verdict."""
        lines = [f"{own.label}: {' '.join(self.verdicts[name].sentences)}" for name, own in self.standings.items()]
        return "\n".join([self.headline(), *lines])

    def table(self) -> pd.DataFrame:
        """A row for each policy. `_low` and `_high` bound a mean's 95% interval; `_p05` and `_p95` are outcomes."""
        return pd.DataFrame([self._row(name, result) for name, result in self.policies.items()])

    def rivals_table(self) -> pd.DataFrame:
        """A row for each policy and rival: the gain, and the regret against the policy that does best there."""
        rows = []
        for name in self.policies if self.rivals else ():
            for rival, regret in regrets(self.standings, name).items():
                head = {"policy": name, "rival": rival, "weight": self.scenario.rival_weights[rival]}
                own = self.rivals[rival]
                rows.append(head | own._row(name, own.policies[name]) | {"regret": regret.mean, "regret_se": regret.se})
        return pd.DataFrame(rows)

    def lakes(self) -> pd.DataFrame:
        """A row for each policy and lake, at the end of the last season."""
        return _stacked({name: result.lakes() for name, result in self.policies.items()})

    def seasons(self) -> pd.DataFrame:
        """A row for each policy and season."""
        frames = {}
        for name, result in self.policies.items():
            predicted = result.forecast.invaded.sum(axis=1) if result.forecast else np.nan
            frames[name] = result.simulation.seasons().assign(forecast_lakes_invaded=predicted)
        return _stacked(frames)

    def costs(self) -> pd.DataFrame:
        """A row for each policy and season: trips, trips lost, revenue and spending, as means over the rivals."""
        return _stacked({name: standing.years() for name, standing in self.standings.items()})

    def who_pays(self) -> pd.DataFrame:
        """A row for each fixed policy and party, with its forecast gain."""
        return self._who_pays.copy()

    def roster(self) -> pd.DataFrame:
        """A row for each policy, season and staffed lake: hours, boats inspected and risky boats stopped."""
        inspecting = {name: fees for name, fees in self.schedules.items() if fees.inspect.any()}
        return _stacked({name: roster(self.scenario, fees) for name, fees in inspecting.items()})

    def differences(self) -> pd.DataFrame:
        """A row for each pair of policies: the mean of `policy` less `versus`, with its 95% interval."""
        pairs = combinations(self.policies, 2)
        rows = [{"policy": b, "versus": a, **self.difference(b, a).to_dict()} for a, b in pairs]
        return pd.DataFrame(rows, columns=["policy", "versus", "mean", "se", "low", "high"])

    def to_dict(self) -> dict[str, Any]:
        found = {
            "scenario": self.scenario.name,
            "engine": self.engine,
            "seed": self.seed,
            "replicates": self.replicates,
            "assumed": list(self.scenario.settings.assumed),
            "limits": self.limits.given(),
            "best": self.best,
            "lead_is_clear": self.lead_is_clear,
            "headline": self.headline(),
            "policies": self._details(),
            "differences": self.differences().to_dict("records"),
        }
        if self.rivals:
            weights = self.scenario.rival_weights
            rivals = {name: {"weight": weights[name], "policies": own._details()} for name, own in self.rivals.items()}
            found |= {"safest": self.safest, "rivals": rivals}
        return found | (self.worth_knowing.to_dict() if self.worth_knowing else {})

    @cached_property
    def _who_pays(self) -> pd.DataFrame:
        return _stacked({name: incidence(self.scenario, fees) for name, fees in self.schedules.items()})

    def _summary(self) -> Summary:
        rows = []
        for name, standing in self.standings.items():
            row = {"policy": name, "gain over no fee": with_margin(standing.gain, signed=True)}
            if self.rivals:
                row |= {f"if {rival}": dollars(own.gain.mean, signed=True) for rival, own in standing.under.items()}
            else:
                row["lakes invaded"] = count_with_margin(standing.first.simulation.lakes_invaded)
            rows.append(row | {"verdict": self.verdicts[name].fees})
        return Summary(f"{self.scenario.name}: {counted(self.replicates, 'replicate')}", [self.title() + "."], rows)

    def _row(self, name: str, result: Validation) -> dict[str, Any]:
        run, predicted, row = result.simulation, result.forecast, dict[str, Any](policy=name)
        for column, estimate, drawn, said in (
            ("welfare", result.welfare, run.welfare_by_replicate, predicted and predicted.welfare),
            ("gain", result.gain, result.gains, result.forecast_gain),
            ("lakes_invaded", run.lakes_invaded, run.invaded_by_replicate, predicted and predicted.invaded[-1].sum()),
        ):
            p05, p95 = np.quantile(drawn, [0.05, 0.95])
            row |= {f"forecast_{column}": np.nan if said is None else said, column: estimate.mean}
            parts = {"se": estimate.se, "low": estimate.low, "high": estimate.high, "p05": p05, "p95": p95}
            row |= {f"{column}_{part}": value for part, value in parts.items()}
        verdict, standing = self.verdicts[name], self.standings[name]
        row |= {"versus_no_fee": verdict.fees, "forecast_verdict": verdict.forecast}
        break_even = np.nan if standing.break_even is None else standing.break_even
        row |= {"chance_of_gain": standing.chance_of_gain, "break_even_per_home": break_even}
        if self.rivals:
            row |= {"weighted_gain": standing.gain.mean, "weighted_gain_se": standing.gain.se}
            row["worst_regret"] = self.worst_regret(name)[1].mean
        return row

    def _details(self) -> dict[str, Any]:
        details = {}
        for name, result in self.policies.items():
            run, gap, found, standing = result.simulation, result.gap, result.policy.optimization, self.standings[name]
            p05, p50, p95 = np.quantile(run.welfare_by_replicate, [0.05, 0.5, 0.95])
            details[name] = {
                "label": standing.label,
                "forecast": result.forecast and result.forecast.welfare,
                "realized": result.welfare.to_dict() | {"p05": p05, "p50": p50, "p95": p95},
                "exact": result.exact,
                "forecast_gain": result.forecast_gain,
                "gain": result.gain.to_dict(),
                "forecast_lakes_invaded": result.forecast and result.forecast.invaded[-1].sum(),
                "lakes_invaded": run.lakes_invaded.to_dict(),
                "chance_of_gain": standing.chance_of_gain,
                "break_even_per_home": standing.break_even,
                "a_year": standing.a_year(),
                "gap": gap
                and {
                    "from_counts": gap.from_counts,
                    "from_states": gap.from_states.to_dict(),
                    "lakes": result.lakes_that_matter(10).drop(columns=["differs", "first_fee"]).to_dict("records"),
                },
                "verdict": asdict(self.verdicts[name]),
                "optimization": found and found.to_dict(),
            }
            if split := self.split(name):
                details[name] |= {"forecast_gain_inside": split[0], "forecast_gain_outside": split[1]}
            if self.rivals:
                rival, regret = self.worst_regret(name)
                details[name] |= {
                    "weighted_gain": standing.gain.to_dict(),
                    "worst_regret": {"rival": rival, **regret.to_dict()},
                }
        return details


def compare(
    scenario: Scenario,
    policies: Policies | None,
    options: RunOptions,
    *,
    limits: Limits | None = None,
    advise: bool = False,
) -> Comparison:
    """Optimize the named policies, then simulate them all beside no fee, under the scenario and each of its rivals.

    `limits` bind every named policy. `advise` also finds the value of knowing, and adds a safer form of any no-loss
    policy that turns out to lose.
    """
    limits, rivals = limits or Limits(), rival_scenarios(scenario, options.draw_parameters)
    # Mistakes surface before any long work.
    limits.within(scenario)
    for doubted in (scenario, *rivals.values()) if options.draw_parameters else ():
        ParameterDraws(doubted)
    given = named_policies(default_policies(scenario, limits) if policies is None else policies)
    made, value = make_policies(
        scenario,
        given,
        limits,
        value_wanted=advise,
        seed=options.seed,
        workers=options.workers,
        progress=options.progress,
    )
    special = {key: value for key in ("boater", "draw_parameters") if (value := getattr(options, key))}
    own = next((name for name, rival in rivals.items() if rival is scenario), "")
    trial = Trial(rivals | {own: scenario}, options)

    def compared(judged: dict[str, dict[str, Validation]], labels: dict[str, str]) -> Comparison:
        run = judged[own]["none"].simulation
        plain = Comparison(scenario, run.engine, run.seed, run.replicates, judged[own], special, {}, limits, labels)
        under = {name: replace(plain, scenario=scenario.rival(name), policies=judged[name]) for name in rivals}
        return replace(plain, rivals=under, value_of_knowing=value)

    result = compared(trial.add(made), plain_labels(scenario, given, limits))
    for name, standing in result.standings.items() if advise else ():
        if (safer := name + WITH_MARGIN) not in made and (found := cut_back(standing)):
            kind, comma, rest = standing.label.partition(", ")
            labels = result.labels | {safer: f"{kind} cut by {found[0]:.0%}{comma}{rest}"}
            result = compared(trial.add({safer: Policy(found[1])}), labels)
    return result


def _stacked(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    if not frames:
        return pd.DataFrame()
    return pd.concat(frames, names=["policy"]).reset_index("policy").reset_index(drop=True)
