"""The invasions that a plan averts in the next five years, beside the usual ranking, both redone each season."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from abm.basics.arrays import Ints
from abm.hazard import traffic
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.running_time import replicate_seconds
from abm.replicates.simulation import Simulation
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule, no_charges
from abm.scenario.uncertainty import has_draws
from abm.welfare import INVADED_HOMES, INVADED_TRIPS, REVENUE, SURPLUS
from experiments.orders.species import SharedPlan, Species
from policy.costs import costs_of_accounts
from policy.optimizers.adaptive import Ranking
from policy.optimizers.believer import believing
from policy.optimizers.inspections import risky_boats
from policy.optimizers.limits import Limits
from policy.optimizers.staffing import Staffing

YEARS = 5
SECONDS = 30.0  # of one core, which the default number of futures aims at
FEWEST_FUTURES, MOST_FUTURES = 60, 200
NOTHING, PLAN, RANKING = "no action", "the plan", "the usual ranking"


class Batch(NamedTuple):
    """One species' futures under one rival, by policy."""

    rival: str
    runs: dict[str, Simulation]

    def averted(self, policy: str) -> Ints:
        return self.runs[NOTHING].invaded_by_replicate - self.runs[policy].invaded_by_replicate

    def new_invasions(self, policy: str) -> float:
        """The mean, from the lakes' chances and not their coins, which has far less noise."""
        run = self.runs[policy]
        return float((run.risk[-1] - run.scenario.invaded_at_start).sum())

    def mean_averted(self, policy: str) -> float:
        return self.new_invasions(NOTHING) - self.new_invasions(policy)

    @property
    def futures(self) -> int:
        return self.runs[NOTHING].replicates

    def cost(self, policy: str) -> float:
        """What is spent, and with fees what boaters lose beyond the fees that they pay."""
        run, free = self.runs[policy], self.runs[NOTHING]
        spending = costs_of_accounts(run.scenario, run.accounts, free.accounts)["spending"].sum()
        return float(spending + max((free.accounts - run.accounts)[:, [SURPLUS, REVENUE]].sum(), 0))

    def damage_avoided(self, policy: str) -> float:
        damages = self.runs[policy].scenario.settings.damages
        spared = (self.runs[NOTHING].accounts - self.runs[policy].accounts).sum(axis=0)
        return float(damages.per_home * spared[INVADED_HOMES] + damages.per_trip * spared[INVADED_TRIPS])


@dataclass(frozen=True, eq=False)
class Averted:
    """One policy's results over all the years. Dollars are not discounted."""

    by_future: Ints
    by_species: dict[str, float]
    by_rival: dict[str, float]  # empty with several species
    cost: float
    damage_avoided: float

    @property
    def invasions(self) -> Estimate:
        """Its standard error is that of the counts as drawn, and so errs on the high side."""
        return _with_error_of(self.by_future, sum(self.by_species.values()))

    @property
    def range(self) -> tuple[int, int]:
        """What nine futures in ten hold."""
        low, high = np.quantile(self.by_future, [0.05, 0.95], method="inverted_cdf")
        return int(low), int(high)

    def cost_of_each(self, invasions: float) -> float:
        return self.cost / invasions if invasions > 0 else np.inf

    def to_dict(self) -> dict[str, Any]:
        low, high = self.range
        mean = self.invasions.mean
        cost_of_each = {"mean": self.cost_of_each(mean), "p05": self.cost_of_each(high), "p95": self.cost_of_each(low)}
        return {
            "invasions_averted": {"mean": mean, "se": self.invasions.se, "p05": low, "p95": high},
            "cost_of_each": cost_of_each,
            "cost": self.cost,
            "damage_avoided": self.damage_avoided,
            "by_species": self.by_species,
            "by_rival": self.by_rival,
        }


@dataclass(frozen=True, eq=False)
class FiveYears:
    years: int  # fewer if the scenario ends sooner
    new_invasions: float  # with no action
    plan: Averted
    ranking: Averted | None

    @classmethod
    def simulate(cls, everyone: Sequence[Species], ranked: Limits | None, options: RunOptions) -> "FiveYears":
        """`ranked` are the usual ranking's limits, if there are inspectors to rank lakes for."""
        years = min(YEARS, everyone[0].scenario.seasons)
        count = options.replicates or _affordable_futures(everyone, years)
        batches = {}
        for number, species in enumerate(everyone):
            its_options = replace(options, engine="fast", seed=options.seed + number)  # each species has its own luck
            batches[species.name] = _simulate(species, everyone, ranked, years, count, its_options)
        new_invasions = sum(_mean(group, Batch.new_invasions, NOTHING) for group in batches.values())
        ranking = _averted(batches, RANKING, options.seed) if ranked else None
        return cls(years, new_invasions, _averted(batches, PLAN, options.seed), ranking)

    @property
    def lead(self) -> Estimate | None:
        """The invasions that the plan averts beyond the ranking's."""
        if self.ranking is None:
            return None
        mean = self.plan.invasions.mean - self.ranking.invasions.mean
        return _with_error_of(self.plan.by_future - self.ranking.by_future, mean)

    def to_dict(self) -> dict[str, Any]:
        return {
            "years": self.years,
            "replicates": len(self.plan.by_future),
            "new_invasions": self.new_invasions,
            "plan": self.plan.to_dict(),
            "usual_ranking": self.ranking and self.ranking.to_dict(),
            "lead": self.lead and self.lead.to_dict(),
        }


def _with_error_of(counts: Ints, mean: float) -> Estimate:
    """Futures that all give one count are no proof, so the error is at least what one more invasion would add."""
    drawn = Estimate.of(counts)
    return replace(drawn, mean=mean, se=max(drawn.se, 1 / len(counts)))


def _affordable_futures(everyone: Sequence[Species], years: int) -> int:
    rule = believing(SharedPlan.of(everyone[0], everyone))
    scenario = everyone[0].scenario
    seconds = 1.5 * len(everyone) * replicate_seconds(scenario, rule, "fast") * years / scenario.seasons
    return int(np.clip(SECONDS / seconds, FEWEST_FUTURES, MOST_FUTURES))


def _simulate(
    species: Species, everyone: Sequence[Species], ranked: Limits | None, years: int, count: int, options: RunOptions
) -> list[Batch]:
    """Each rival gets futures in proportion to its weight, so that all futures count the same."""
    plan = SharedPlan.of(species, everyone)
    weights = np.array([outlook.weight for outlook in plan.outlooks])
    counts = np.diff(np.round(count * weights.cumsum() / weights.sum()), prepend=0).astype(int)
    other_boats = np.zeros((years, species.scenario.lake_count))
    for outlook in plan.others:
        for season in range(years):
            flows = traffic(outlook.scenario, season, no_charges(outlook.scenario), outlook.path[season])
            other_boats[season] += outlook.weight * risky_boats(flows)
    batches = []
    for rival, futures in zip(species.rivals, counts.tolist(), strict=True):
        if not futures:
            continue
        truth = species.scenario.rival(rival) if rival else species.scenario
        world = _first_years(truth, years)
        # The true traffic decides how far an hour goes. It does not decide which lakes are chosen.
        rules: dict[str, FeeRule] = {NOTHING: Schedule.of(world), PLAN: believing(replace(plan, scenario=truth))}
        if ranked:
            rules[RANKING] = Ranking(plan.scenario, Staffing.of(truth, ranked), other_boats)
        drawn = options.draw_parameters and has_draws(world)
        runs = monte_carlo(world, rules, replace(options, replicates=futures, draw_parameters=drawn))
        batches.append(Batch(rival, runs))
    return batches


def _first_years(scenario: Scenario, years: int) -> Scenario:
    by_season = {kind: getattr(scenario.inputs, kind) for kind in ("utilities", "suitability")}
    if early := {kind: rows[rows["season"] < years] for kind, rows in by_season.items() if rows is not None}:
        scenario = replace(scenario, inputs=replace(scenario.inputs, **early))
    return scenario.with_values({"seasons": years})


def _averted(batches: dict[str, list[Batch]], policy: str, seed: int) -> Averted:
    groups = list(batches.values())
    counts = [np.concatenate([batch.averted(policy) for batch in group]) for group in groups]
    rng = np.random.default_rng(seed)  # one species' rival says nothing of another's, so their futures are shuffled
    return Averted(
        by_future=np.sum([rng.permutation(averted) for averted in counts], axis=0),
        by_species={name: _mean(group, Batch.mean_averted, policy) for name, group in batches.items()},
        by_rival={batch.rival: batch.mean_averted(policy) for batch in groups[0] if batch.rival and len(groups) == 1},
        cost=sum(_mean(group, Batch.cost, policy) for group in groups) / len(groups),  # it is paid once for them all
        damage_avoided=sum(_mean(group, Batch.damage_avoided, policy) for group in groups),
    )


def _mean(batches: Sequence[Batch], measure: Callable[[Batch, str], float], policy: str) -> float:
    return float(np.average([measure(batch, policy) for batch in batches], weights=[b.futures for b in batches]))
