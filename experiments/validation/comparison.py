"""A run's results: one outcome for each policy and rival. All else here is a view of those."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.display import Displayed, Summary
from abm.basics.wording import counted, dollars
from abm.replicates.estimates import Estimate, count_with_margin, with_margin
from abm.replicates.match import Match
from abm.replicates.options import AGENT_OPTIONS
from abm.scenario import Scenario
from abm.scenario.fees import Schedule, acts_at
from experiments.validation import tables
from experiments.validation.advice import Advice
from experiments.validation.findings import BestForPlace, GainByPlace, WorthOfReacting, told
from experiments.validation.reacting import worth_of_reacting
from experiments.validation.standing import AS_WRITTEN, Standing, leader, regrets, ties
from experiments.validation.validation import Validation
from experiments.validation.verdicts import Verdict, judge
from experiments.validation.worth_knowing import WorthKnowing
from policy.costs import gain_outside, roster
from policy.explanations import incidence
from policy.optimizers.limits import Limits
from policy.request import Request


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """Several policies on the same luck. The first is always `none`, and gains are over it, replicate by replicate.

    `policies` and the tables by policy are under the scenario's own keys, and `rivals` has the same under each rival.
    Whatever judges a policy (`standings`, `verdicts`, `best` and the headline) weighs all the rivals.
    """

    request: Request
    # By policy and rival. The rival's name is empty for the scenario as it is written, which is always there.
    outcomes: dict[tuple[str, str], Validation]
    value_of_knowing: float | None = None  # which rival is true; `run` finds it, where there are rivals

    @property
    def scenario(self) -> Scenario:
        return self.request.scenario

    @property
    def limits(self) -> Limits:
        """Those put on every named policy."""
        return self.request.limits

    @property
    def engine(self) -> str:
        return self.policies["none"].simulation.engine

    @property
    def seed(self) -> int:
        return self.policies["none"].simulation.seed

    @property
    def replicates(self) -> int:
        return self.policies["none"].simulation.replicates

    @property
    def options(self) -> dict[str, Any]:
        """Those that change what is simulated, such as `boater` and `draw_parameters`, where they were given."""
        names = (*AGENT_OPTIONS, "like_for_like", "draw_parameters")
        given = {name: getattr(self.request.options, name) for name in names}
        return {name: value for name, value in given.items() if value}

    @property
    def matches(self) -> tuple[Match, ...]:
        """What like for like changed."""
        return self.request.options.matches

    @property
    def labels(self) -> dict[str, str]:
        """Plain names for the built-in policies."""
        return {name: str(label) for name, label in self.request.labels.items()}

    @cached_property
    def policies(self) -> dict[str, Validation]:
        return {name: outcome for (name, rival), outcome in self.outcomes.items() if rival == AS_WRITTEN}

    @cached_property
    def rivals(self) -> dict[str, "Comparison"]:
        """The comparison if each rival is true."""
        return {rival: self._alone(rival, self.scenario.rival(rival)) for rival in self.scenario.rival_weights}

    @cached_property
    def standings(self) -> dict[str, Standing]:
        weights = self.scenario.rival_weights or {AS_WRITTEN: 1.0}
        labels = {name: self.request.label(name) for name in self.policies}
        titles = Counter(label.title for label in labels.values())
        standings: dict[str, Standing] = {}
        for name, label in labels.items():
            title = label.title if titles[label.title] == 1 else str(label)
            under = {rival: self.outcomes[name, rival] for rival in weights}
            standings[name] = Standing(name, str(label), title, under, weights, standings.get("none"))
        return standings

    @cached_property
    def advice(self) -> Advice:
        return Advice.of(self.standings)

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
        fixed = {name: outcome.policy.schedule for name, outcome in self.policies.items() if outcome.baseline}
        return {name: schedule for name, schedule in fixed.items() if schedule}

    @property
    def own_rival(self) -> str | None:
        """The rival that is the scenario as it stands, if one is."""
        rivals = self.scenario.rival_weights
        return next((rival for rival in rivals if self.outcomes["none", rival] is self.policies["none"]), None)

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

    @cached_property
    def reacting(self) -> WorthOfReacting | None:
        """What the adaptive plan gains over the best fixed plan within the same limits, if both were run."""
        return worth_of_reacting(self.standings)

    def limits_of(self, name: str) -> Limits:
        """Those that a policy was made within, or else those of the whole run."""
        policy = self.policies[name].policy
        return (policy.optimization or policy.spec or self).limits

    def split(self, name: str) -> tuple[float, float] | None:
        """The forecast gain inside and outside the place where a policy may act, as a mean over the rivals."""
        schedule = self.policies[name].policy.schedule
        within = self.limits_of(name).within(self.scenario)
        if self.limits_of(name).where is None or schedule is None or acts_at(schedule, ~within):
            return None
        standing = self.standings[name]
        whole = standing.mean(lambda outcome: outcome.forecast_gain)
        outside = standing.mean(lambda outcome: gain_outside(outcome.simulation.scenario, schedule, within))
        return whole - outside, outside

    def title(self) -> str:
        """The answer in a line, with no figures."""
        return self.advice.title()

    def headline(self) -> str:
        """The answer: which policy, what it gains, and how sure that is."""
        return told([self.advice, best_for_place(self)])

    def summary(self) -> str:
        """The headline and every policy's verdict."""
        lines = [f"{self.standings[name].label}: {' '.join(self.verdicts[name].sentences)}" for name in self.policies]
        return "\n".join([told([self.advice, best_for_place(self), self.reacting]), *map(str, self.matches), *lines])

    def table(self) -> pd.DataFrame:
        """A row for each policy. `_low` and `_high` bound a mean's 95% interval; `_p05` and `_p95` are outcomes.

        With rivals, only the columns that begin `weighted_`, and `worst_regret`, look beyond the scenario's own keys.
        """
        if not self.scenario.rival_weights:
            rows = [tables.row(self.standings[name], self.verdicts[name]) for name in self.policies]
            return pd.DataFrame(rows)
        as_written = self._alone(AS_WRITTEN, self.scenario.with_values({"rivals": {}})).table()
        weighted = pd.DataFrame(tables.weighted(self.standings[name], self.verdicts[name]) for name in self.policies)
        return as_written.join(weighted).assign(
            worst_regret=[self.worst_regret(name)[1].mean for name in self.policies]
        )

    def rivals_table(self) -> pd.DataFrame:
        """A row for each policy and rival: the gain, and the regret against the policy that does best there."""
        if not self.rivals:
            return pd.DataFrame([])
        rows = []
        for name in self.policies:
            regret_under = regrets(self.standings, name)
            for rival, alone in self.rivals.items():
                head = {"policy": name, "rival": rival, "weight": self.scenario.rival_weights[rival]}
                row = tables.row(alone.standings[name], alone.verdicts[name])
                regret = regret_under[rival]
                rows.append(head | row | {"regret": regret.mean, "regret_se": regret.se})
        return pd.DataFrame(rows)

    def lakes(self) -> pd.DataFrame:
        """A row for each policy and lake, at the end of the last season."""
        return tables.stacked({name: result.lakes() for name, result in self.policies.items()})

    def seasons(self) -> pd.DataFrame:
        """A row for each policy and season."""
        frames = {}
        for name, result in self.policies.items():
            predicted = result.forecast.invaded.sum(axis=1) if result.forecast else np.nan
            frames[name] = result.simulation.seasons().assign(forecast_lakes_invaded=predicted)
        return tables.stacked(frames)

    def costs(self) -> pd.DataFrame:
        """A row for each policy and season: trips, trips lost, revenue and spending, as means over the rivals."""
        return tables.stacked({name: standing.years() for name, standing in self.standings.items()})

    def who_pays(self) -> pd.DataFrame:
        """A row for each fixed policy and party, with its forecast gain."""
        return self._who_pays.copy()

    def roster(self) -> pd.DataFrame:
        """A row for each policy, season and staffed lake: hours, boats inspected and risky boats stopped."""
        inspecting = {name: fees for name, fees in self.schedules.items() if fees.inspect.any()}
        return tables.stacked({name: roster(self.scenario, fees) for name, fees in inspecting.items()})

    def differences(self) -> pd.DataFrame:
        """A row for each pair of policies: the mean of `policy` less `versus`, with its 95% interval."""
        pairs = combinations(self.policies, 2)
        rows = [{"policy": b, "versus": a, **self.difference(b, a).to_dict()} for a, b in pairs]
        return pd.DataFrame(rows, columns=["policy", "versus", "mean", "se", "low", "high"])

    def to_dict(self) -> dict[str, Any]:
        record = {
            "scenario": self.scenario.name,
            "engine": self.engine,
            "seed": self.seed,
            "replicates": self.replicates,
            "assumed": list(self.scenario.settings.assumed),
            "limits": self.limits.given(),
            "like_for_like": [match.to_dict() for match in self.matches],
            "best": self.best,
            "lead_is_clear": self.lead_is_clear,
            "headline": self.headline(),
            "reacting": self.reacting and self.reacting.to_dict(),
            "policies": self._details(),
            "differences": self.differences().to_dict("records"),
        }
        if weights := self.scenario.rival_weights:
            rivals = {name: {"weight": weights[name], "policies": self.rivals[name]._details()} for name in weights}
            record |= {"safest": self.safest, "rivals": rivals}
        return record | (self.worth_knowing.to_dict() if self.worth_knowing else {})

    def _alone(self, rival: str, scenario: Scenario) -> "Comparison":
        """One rival's outcomes, as the comparison of a scenario that has no others."""
        outcomes = {(name, AS_WRITTEN): self.outcomes[name, rival] for name in self.policies}
        return Comparison(replace(self.request, scenario=scenario), outcomes)

    @cached_property
    def _who_pays(self) -> pd.DataFrame:
        return tables.stacked({name: incidence(self.scenario, fees) for name, fees in self.schedules.items()})

    def _summary(self) -> Summary:
        rows = []
        for name, standing in self.standings.items():
            row = {"policy": name, "gain over no fee": with_margin(standing.gain, signed=True)}
            for rival, outcome in standing.under.items():
                if rival == AS_WRITTEN:
                    row["lakes invaded"] = count_with_margin(outcome.simulation.lakes_invaded)
                else:
                    row[f"if {rival}"] = dollars(outcome.gain.mean, signed=True)
            rows.append(row | {"verdict": self.verdicts[name].fees})
        return Summary(f"{self.scenario.name}: {counted(self.replicates, 'replicate')}", [self.title() + "."], rows)

    def _details(self) -> dict[str, Any]:
        details = {}
        for name, standing in self.standings.items():
            details[name] = tables.details(self.policies[name], standing, self.verdicts[name])
            if split := self.split(name):
                details[name] |= {"forecast_gain_inside": split[0], "forecast_gain_outside": split[1]}
            if standing.has_rivals:
                rival, regret = self.worst_regret(name)
                details[name]["weighted_gain"] = standing.gain.to_dict()
                details[name]["worst_regret"] = {"rival": rival, **regret.to_dict()}
        return details


def gain_by_place(comparison: Comparison, name: str) -> GainByPlace | None:
    split = comparison.split(name)
    return split and GainByPlace(comparison.limits_of(name).place_name, *split, comparison.standings[name].has_rivals)


def best_for_place(comparison: Comparison) -> BestForPlace | None:
    if not comparison.limits.own_gain:
        return None
    gains = {name: gain for name in comparison.policies if (gain := gain_by_place(comparison, name))}
    if len(gains) < 2:
        return None
    best = max(gains, key=lambda name: gains[name].inside)
    return BestForPlace(comparison.standings[best].quoted, gains[best])
