"""From scenarios and limits to one season's orders, with what they avert and what each limit costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.display import Displayed, Summary
from abm.replicates.options import RunOptions
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from experiments.orders import tables, wording
from experiments.orders.five_years import FiveYears
from experiments.orders.species import Species, net_gain, orders_for
from policy.optimizers.limits import Limits


@dataclass(frozen=True, eq=False, repr=False)
class SeasonPlan(Displayed):
    """The coming season's orders. Shares of the gain are of this season's, by the plan's own forecast."""

    scenarios: dict[str, Scenario]  # by species, with any news
    limits: Limits
    roster: pd.DataFrame
    fees: pd.DataFrame  # a closure is an infinite fee
    surveys: pd.DataFrame
    changes: pd.DataFrame | None  # after news
    five_years: FiveYears
    limit_costs: dict[str, float]  # the share of the gain that each limit on staffing gives up
    species: pd.DataFrame | None  # with several: each one's `share_of_gain`, and the share `missed_if_alone`

    @property
    def scenario(self) -> Scenario:
        return next(iter(self.scenarios.values()))

    @property
    def title(self) -> str:
        return wording.title(self.scenarios, self.limits)

    @property
    def notes(self) -> list[str]:
        budget = wording.budget_note(self.scenario, self.limits, self.roster)
        costs = wording.limit_notes(self.scenario, self.limits, self.limit_costs)
        return [*budget, *costs, *wording.species_notes(self.species), *wording.assumptions_note(self.scenario)]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those that there are, by name, with a closure written as in a fee file."""
        frames = {"changes": self.changes, "roster": self.roster, "fees": self.fees, "surveys": self.surveys}
        return {name: frame.replace(np.inf, "closed") for name, frame in frames.items() if frame is not None}

    def to_dict(self) -> dict[str, Any]:
        frames = self.tables() | ({} if self.species is None else {"species": self.species})
        rows = {
            name: frame.astype(object).where(frame.notna(), None).to_dict("records") for name, frame in frames.items()
        }
        return rows | {"five_years": self.five_years.to_dict(), "limit_costs": self.limit_costs, "notes": self.notes}

    def _summary(self) -> Summary:
        shown = self.roster if len(self.roster) else self.fees
        return Summary(self.title, [wording.headline(self.five_years), *self.notes], shown.to_dict("records"))


def plan_season(
    scenarios: Mapping[str, Scenario], news: Mapping[str, Scenario], limits: Limits, surveys: int, options: RunOptions
) -> SeasonPlan:
    """Both mappings are by species. `news` has those scenarios again in which there are new finds."""
    before = [Species.tuned(name, scenario, limits, options) for name, scenario in scenarios.items()]
    with one_blas_thread():
        everyone = [species.in_scenario(news[species.name]) if species.name in news else species for species in before]
        charges = orders_for(everyone).charges
        roster, fees = tables.roster_and_fees(everyone, charges)
        return SeasonPlan(
            {species.name: species.scenario for species in everyone},
            limits,
            roster,
            fees,
            tables.surveys(everyone, charges, surveys, limits.within(everyone[0].scenario)),
            tables.changes(before, everyone, orders_for(before).charges, charges) if news else None,
            FiveYears.simulate(everyone, _ranking_limits(limits, roster), options),
            _limit_costs(everyone, limits, charges),
            _shares_by_species(everyone, charges) if len(everyone) > 1 else None,
        )


def _ranking_limits(limits: Limits, roster: pd.DataFrame) -> Limits | None:
    """The usual ranking has no fees. With no limit on hours, it gets those of the roster."""
    hours = float(roster["hours"].sum()) if limits.hours == np.inf else limits.hours
    if not limits.inspect or hours == 0:
        return None
    return replace(limits, inspect="alone", tiers=None, max_fee=None, hours=hours)


def _limit_costs(everyone: Sequence[Species], limits: Limits, charges: Charges) -> dict[str, float]:
    """Each limit is lifted in turn, and the others stay."""
    lifted = {}
    for name in ("block", "max_hours_per_lake"):
        if getattr(limits, name) is not None:
            lifted[name] = [species.within(replace(limits, **{name: None})) for species in everyone]  # type: ignore[arg-type]
    if limits.inspect and everyone[0].scenario.settings.policy.boats_per_hour:
        any_pace = {"policy.boats_per_hour": None}
        lifted["boats_per_hour"] = [species.in_scenario(species.scenario.with_values(any_pace)) for species in everyone]
    gain = net_gain(everyone, charges)
    return {name: _share_lost(gain, net_gain(freer, orders_for(freer).charges)) for name, freer in lifted.items()}


def _shares_by_species(everyone: Sequence[Species], charges: Charges) -> pd.DataFrame:
    avoided = np.array([species.gains(charges)[0] for species in everyone])
    gain = net_gain(everyone, charges)
    missed = [_share_lost(net_gain(everyone, orders_for([species]).charges), gain) for species in everyone]
    names = [species.name for species in everyone]
    return pd.DataFrame({"species": names, "share_of_gain": avoided / (avoided.sum() or 1), "missed_if_alone": missed})


def _share_lost(gain: float, best: float) -> float:
    """`best` had more freedom, so it could have made the same choice."""
    return max(1 - gain / best, 0.0) if best > 0 else 0.0
