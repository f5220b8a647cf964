"""One policy's forecast beside what the agents did, and the gap between them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.display import Displayed, Summary
from abm.basics.wording import dollars
from abm.replicates.estimates import ERROR_RATE, Estimate, chance_interval, count_with_margin, differ_from, with_margin
from abm.replicates.simulation import Simulation
from abm.welfare import discounts, home_discounts, prices
from experiments.validation.short_runs import invaded_estimates
from policy.forecast.expected import Forecast
from policy.planner import Policy

# Differences are taken for rounding if they are below half a cent, or below this share of the sums that make welfare.
HALF_A_CENT, ROUNDING = 0.005, 1e-9
# A gap in a lake's risk matters if it is this large, or if it comes to this share of all the damage forecast.
LARGE_GAP = 0.10


@dataclass(frozen=True)
class Gap:
    """Realized minus forecast welfare, in two parts. All the sampling error is in the second."""

    from_counts: float  # arrivals are whole, random counts, and the hazard is not linear in them
    from_states: Estimate  # lakes are invaded or clean, at random and together


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Displayed):
    """A policy's results under one set of assumptions. A rule that reacts to the lakes' state has no forecast."""

    name: str
    policy: Policy
    simulation: Simulation
    forecast: Forecast | None
    exact: float | None  # the agents' true mean welfare, where there are few enough lakes to solve for it
    baseline: "Validation | None"  # no fee, on the same luck
    comparisons: int  # how many gains are judged together
    over_counts: Forecast | None = None  # the forecast with each hazard averaged over its count of arrivals
    left_out: tuple[str, ...] = ()  # what else the simulation has that the forecast has not, in words

    @property
    def welfare(self) -> Estimate:
        """The simulation's estimate, allowing for rare invasions that it may have missed."""
        return self.simulation.welfare

    @property
    def gains(self) -> Floats:
        """Welfare less that of no fee in each replicate, as drawn. For their mean, `gain` has less noise."""
        run = self.simulation
        return run.welfare_by_replicate - (self.baseline or self).simulation.welfare_by_replicate[: run.replicates]

    @cached_property
    def gain(self) -> Estimate:
        return self.less(self.baseline or self)

    def less(self, other: "Validation") -> Estimate:
        """This policy's welfare less another's, paired."""
        return self.simulation.less(other.simulation)

    @property
    def forecast_gain(self) -> float | None:
        base = (self.baseline or self).forecast
        return self.forecast.welfare - base.welfare if self.forecast and base else None

    @property
    def lakes_saved(self) -> Estimate:
        run, no_fee = self.simulation, (self.baseline or self).simulation
        if run.engine == "exact":
            return replace(run.lakes_invaded, mean=no_fee.lakes_invaded.mean - run.lakes_invaded.mean)
        return Estimate.of(invaded_estimates(no_fee) - invaded_estimates(run))

    @property
    def does_nothing(self) -> bool:
        return self.policy.does_nothing

    @cached_property
    def resolution(self) -> float:
        """The least difference in welfare that means anything."""
        run = self.simulation
        return max(HALF_A_CENT, ROUNDING * float(np.abs(run.accounts * prices(run.scenario)).sum()))

    @property
    def invasions_are_rare(self) -> bool:
        """Whether no fee has so few invasions, expected and seen, that the replicates may have missed their cost."""
        return (self.baseline or self).simulation.invasions_are_rare

    def unseen_error(self, less: "Validation | None" = None) -> float:
        """The least standard error that welfare, or welfare `less` another's, can be trusted to have."""
        return self.simulation.unseen_error(less.simulation if less else None)

    def allowing_for_unseen(self, estimate: Estimate, less: "Validation | None" = None) -> Estimate:
        """An estimate of welfare, or of welfare `less` another's, with at least that standard error."""
        return estimate.at_least(self.unseen_error(less))

    def _damage(self, risk: Floats) -> Floats:
        """What some risk by [season, lake] costs at each lake, in today's dollars."""
        scenario = self.simulation.scenario
        damages, trips = scenario.settings.damages, discounts(scenario) @ (risk * self.simulation.trips)
        cost: Floats = damages.per_home * scenario.homes * (home_discounts(scenario) @ risk) + damages.per_trip * trips
        return cost

    @property
    def gap(self) -> Gap | None:
        if self.forecast is None or self.over_counts is None:
            return None
        halfway = self.over_counts.welfare
        return Gap(halfway - self.forecast.welfare, replace(self.welfare, mean=self.welfare.mean - halfway))

    def lakes(self) -> pd.DataFrame:
        """A row for each lake: its risk at the end, forecast and realized, and the parts of the gap between them.

        `realized` is the share of replicates in which the lake was invaded, and `risk` estimates the same chance
        with less noise. `differs` marks a gap beyond chance, allowing for all the lakes and policies tested, and
        `matters` one that is also large. `gap_dollars` is what the gap in risk, over all seasons,
        adds to the lake's discounted damage.
        """
        return self._lakes.copy()

    def lakes_that_matter(self, most: int = 5) -> pd.DataFrame:
        """The lakes whose risk the forecast misses by enough to matter, the costliest first."""
        lakes = self._lakes[self._lakes["matters"]]
        return lakes.iloc[np.argsort(-lakes["gap_dollars"].abs().to_numpy(), kind="stable")[:most]]

    @cached_property
    def _lakes(self) -> pd.DataFrame:
        run, scenario = self.simulation, self.simulation.scenario
        unknown = np.full_like(run.invaded, np.nan)
        predicted, halfway = (model.invaded if model else unknown for model in (self.forecast, self.over_counts))
        hits, differs = run.times_invaded[-1], np.zeros(scenario.lake_count, bool)
        if self.forecast:
            differs = differ_from(hits, run.replicates, predicted[-1], ERROR_RATE / self.comparisons)
        low, high = chance_interval(hits, run.replicates)
        if run.engine == "exact":  # no gap is down to chance
            differs = np.abs(run.invaded[-1] - predicted[-1]) > ROUNDING
            low = high = run.invaded[-1]
        gap_dollars = self._damage(run.risk - predicted)
        new_damage = self._damage(predicted - scenario.invaded_at_start).sum()
        is_large = (np.abs(run.risk[-1] - predicted[-1]) >= LARGE_GAP) | (np.abs(gap_dollars) > LARGE_GAP * new_damage)
        columns = {
            "lake": scenario.lake_ids,
            "name": scenario.inputs.lakes["name"],
            "invaded_at_start": scenario.invaded_at_start,
            "forecast": predicted[-1],
            "realized": run.invaded[-1],
            "low": low,
            "high": high,
            "differs": differs,
            "gap_from_counts": halfway[-1] - predicted[-1],
            "gap_from_states": run.invaded[-1] - halfway[-1],
            "gap_dollars": gap_dollars,
            "trips_per_season": run.trips.mean(axis=0),
            "first_fee": self.policy.schedule.fees[0] if self.policy.schedule else unknown[0],
            "risk": run.risk[-1],
            "matters": differs & is_large,
        }
        return pd.DataFrame(columns)

    def _summary(self) -> Summary:
        said = f" (forecast {dollars(self.forecast.welfare)})" if self.forecast else ""
        facts = [
            f"Welfare: {with_margin(self.welfare)}{said}.",
            f"Gain over no fee: {with_margin(self.gain, signed=True)}.",
            f"Lakes invaded: {count_with_margin(self.simulation.lakes_invaded)}.",
        ]
        return Summary(f"{self.name} in {self.simulation.scenario.name}", facts)
