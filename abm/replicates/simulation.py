"""The outcome of many replicates of one policy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats, Ints
from abm.basics.display import Displayed, Summary
from abm.replicates.estimates import Estimate, chance_interval, count_with_margin, with_margin
from abm.replicates.match import Match
from abm.replicates.rare_events import RareEvents, Run, unseen_error
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.scenario import by_season_and_lake


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Displayed):
    """Monte Carlo results. `invaded` and `trips` are means by [season, lake], with `invaded` at each season's end."""

    scenario: Scenario
    engine: str
    seed: int
    welfare_by_replicate: Floats  # as drawn: use it for percentiles and pictures
    invaded_by_replicate: Ints  # lakes invaded at the end
    invaded: Floats
    trips: Floats
    accounts: Floats  # means by [season, account]
    count_frequencies: Ints  # replicates by [season, number of lakes invaded]
    # Each replicate's welfare with every clean lake charged its chance of invasion in place of the coin drawn.
    # It has the same mean with less noise, so use it for means and for their differences.
    welfare_estimates: Floats
    risk: Floats  # `invaded`, estimated from the chances in the same way
    spending: Floats | None = None  # by season: the mean of what a user's model took out of welfare with `spend`
    sample: int | None = None  # how many agents stood for all the boats
    # A row for each replicate and season, with a column for each measure in `collect`.
    collected: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["replicate", "season"]))
    schedule: Schedule | None = None  # the fees, unless a rule set them
    matches: tuple[Match, ...] = ()  # what like for like changed

    @property
    def replicates(self) -> int:
        return len(self.welfare_by_replicate)

    @cached_property
    def welfare(self) -> Estimate:
        """Its standard error allows for rare invasions that the replicates may have missed."""
        return Estimate.of(self.welfare_estimates).at_least(self.unseen_error())

    def less(self, other: "Simulation") -> Estimate:
        """Welfare less that of another run on the same luck, with the same allowance."""
        return Estimate.of(self.welfare_estimates - other.welfare_estimates).at_least(self.unseen_error(other))

    def unseen_error(self, less: "Simulation | None" = None) -> float:
        """The least standard error that welfare, or welfare `less` another run's, can be trusted to have."""
        return unseen_error(self._rare_events, less._rare_events if less else None)

    @property
    def invasions_are_rare(self) -> bool:
        """Whether there are so few new invasions, expected and seen, that the replicates may have missed their cost."""
        return self._rare_events.invasions_are_rare

    @cached_property
    def _rare_events(self) -> RareEvents:
        run = Run(self.scenario, self.schedule, self.replicates, self.invaded, self.risk, self.trips, self.accounts)
        return RareEvents(run)

    @property
    def lakes_invaded(self) -> Estimate:
        """At the end of the last season."""
        return Estimate.of(self.invaded_by_replicate)

    @property
    def times_invaded(self) -> Floats:
        """In how many replicates each lake is invaded, by [season, lake]."""
        return np.round(self.invaded * self.replicates)

    def count_quantiles(self, shares: Sequence[float]) -> Ints:
        """Quantiles of the number of lakes invaded, by [share, season]."""
        so_far = self.count_frequencies.cumsum(axis=1)
        return np.array([(so_far >= max(share * self.replicates, 1)).argmax(axis=1) for share in shares])

    def lakes(self) -> pd.DataFrame:
        """A row for each season and lake, with the 95% interval of its risk."""
        low, high = chance_interval(self.times_invaded, self.replicates)
        return by_season_and_lake(self.scenario, invaded=self.invaded, low=low, high=high, trips=self.trips)

    def seasons(self) -> pd.DataFrame:
        """A row for each season: trips, and the mean and spread of the number of lakes invaded."""
        p05, p50, p95 = self.count_quantiles([0.05, 0.5, 0.95])
        totals = {"trips": self.trips.sum(axis=1), "lakes_invaded": self.invaded.sum(axis=1)}
        return pd.DataFrame({"season": range(1, len(p50) + 1), **totals, "p05": p05, "p50": p50, "p95": p95})

    def outcomes(self) -> pd.DataFrame:
        """A row for each replicate."""
        columns = {"welfare": self.welfare_by_replicate, "lakes_invaded": self.invaded_by_replicate}
        return pd.DataFrame(columns).rename_axis("replicate").reset_index()

    def _summary(self) -> Summary:
        facts = [f"Welfare: {with_margin(self.welfare)}.", f"Lakes invaded: {count_with_margin(self.lakes_invaded)}."]
        facts += map(str, self.matches)
        title = f"{self.scenario.name}: {self.replicates:,} replicates on the {self.engine} engine"
        return Summary(title, facts, self.seasons().to_dict("records"))

    def to_dict(self) -> dict[str, Any]:
        return {
            "engine": self.engine,
            "seed": self.seed,
            "replicates": self.replicates,
            "lakes": list(self.scenario.lake_ids),
            "welfare": self.welfare.to_dict(),
            "lakes_invaded": self.lakes_invaded.to_dict(),
            "invaded": self.invaded.tolist(),
            "trips": self.trips.tolist(),
            "sample": self.sample,
            "like_for_like": [match.to_dict() for match in self.matches],
        }
