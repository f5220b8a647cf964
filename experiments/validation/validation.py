"""One policy's forecast beside what the agents did, and the gap between them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.replicates.estimates import ERROR_RATE, Estimate, chance_interval, differ_from
from abm.replicates.simulation import Simulation
from abm.welfare import home_discounts
from policy.forecast.averaged import forecast_over_counts
from policy.forecast.expected import Forecast
from policy.named import Policy

FEWEST_INVASIONS = 10


@dataclass(frozen=True)
class Gap:
    """Realized minus forecast welfare, in two parts. All the sampling error is in the second."""

    from_counts: float  # arrivals are whole, random counts, and the hazard is not linear in them
    from_states: Estimate  # lakes are invaded or clean, at random and together


@dataclass(frozen=True, eq=False)
class Validation:
    """A policy's results. A rule that reacts to the lakes' state has no forecast."""

    name: str
    policy: Policy
    simulation: Simulation
    forecast: Forecast | None
    exact: float | None  # the agents' true mean welfare, where there are few enough lakes to solve for it
    baseline: "Validation | None"  # no fee, on the same luck
    comparisons: int  # how many policies are judged together

    @property
    def gains(self) -> Floats:
        """Welfare less that of no fee, for each replicate."""
        return self.simulation.welfare_estimates - (self.baseline or self).simulation.welfare_estimates

    @property
    def gain(self) -> Estimate:
        return Estimate.of(self.gains)

    @property
    def forecast_gain(self) -> float | None:
        base = (self.baseline or self).forecast
        return self.forecast.welfare - base.welfare if self.forecast and base else None

    @property
    def lakes_saved(self) -> Estimate:
        return Estimate.of(
            (self.baseline or self).simulation.invaded_by_replicate - self.simulation.invaded_by_replicate
        )

    @property
    def does_nothing(self) -> bool:
        return self.policy.does_nothing

    @property
    def invasions_are_rare(self) -> bool:
        """Whether no fee has so few invasions, forecast and seen, that the replicates may have missed their cost."""
        base = self.baseline or self
        run, start = base.simulation, base.simulation.scenario.invaded_at_start
        expected, seen = ((model.invaded[-1] - start).sum() * run.replicates for model in (base.forecast or run, run))
        return bool(expected > 0 and max(expected, seen) < FEWEST_INVASIONS)

    def allowing_for_unseen(self, estimate: Estimate, less: "Validation | None" = None) -> Estimate:
        """An estimate of welfare, or of welfare `less` another's, with at least the error that the forecast implies.

        Replicates that all missed a costly invasion show too little spread. A loss with mean m that is 0 except
        with chance p has a variance of at least m² (1 − p) / p.
        """
        scenario = self.simulation.scenario
        ours, theirs = (
            side.forecast.invaded - scenario.invaded_at_start if side and side.forecast else np.zeros((1, 1))
            for side in (self, less)
        )
        loss = scenario.settings.damages.per_home * scenario.homes * (home_discounts(scenario) @ (ours - theirs))
        chance = np.clip(ours[-1] + theirs[-1], 1e-12, 1)
        least = math.sqrt((loss**2 * (1 - chance) / chance).sum() / estimate.replicates)
        return replace(estimate, se=max(estimate.se, least))

    @cached_property
    def _over_counts(self) -> Forecast | None:
        schedule = self.policy.schedule
        return forecast_over_counts(self.simulation.scenario, schedule) if schedule else None

    @property
    def gap(self) -> Gap | None:
        if self.forecast is None or self._over_counts is None:
            return None
        halfway = self._over_counts.welfare
        return Gap(halfway - self.forecast.welfare, Estimate.of(self.simulation.welfare_by_replicate - halfway))

    def lakes(self) -> pd.DataFrame:
        """A row for each lake: its risk at the end, forecast and realized, and the parts of the gap between them.

        `differs` marks a gap beyond chance, allowing for all the lakes and policies tested. `gap_dollars` is what
        the gap in risk, over all seasons, adds to the lake's discounted shoreline damage.
        """
        return self._lakes.copy()

    def lakes_that_matter(self, most: int = 5) -> pd.DataFrame:
        """The lakes whose risk the forecast misses beyond chance, the costliest first."""
        lakes = self._lakes[self._lakes["differs"]]
        return lakes.iloc[np.argsort(-lakes["gap_dollars"].abs().to_numpy(), kind="stable")[:most]]

    @cached_property
    def _lakes(self) -> pd.DataFrame:
        run, scenario = self.simulation, self.simulation.scenario
        unknown = np.full_like(run.invaded, np.nan)
        predicted, halfway = (model.invaded if model else unknown for model in (self.forecast, self._over_counts))
        hits, differs = run.times_invaded[-1], np.zeros(scenario.lake_count, bool)
        if self.forecast:
            differs = differ_from(hits, run.replicates, predicted[-1], ERROR_RATE / self.comparisons)
        low, high = chance_interval(hits, run.replicates)
        damage = scenario.settings.damages.per_home * scenario.homes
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
            "gap_dollars": damage * (home_discounts(scenario) @ (run.invaded - predicted)),
            "trips_per_season": run.trips.mean(axis=0),
            "first_fee": self.policy.schedule.fees[0] if self.policy.schedule else unknown[0],
        }
        return pd.DataFrame(columns)
