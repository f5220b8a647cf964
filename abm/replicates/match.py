"""Like for like: what was changed so that other boaters, with no fee, go boating and spread the species as usual."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from abm.replicates.estimates import Estimate, count_with_margin
from abm.scenario import Scenario


class Adjustment(NamedTuple):
    utility: float = 0.0  # added to every lake's, which sets the number of trips
    pickup_times: float = 1.0  # which sets the pace of spread by boat, and leaves the other pathways alone

    def keys(self, scenario: Scenario) -> dict[str, float]:
        """The new values of the scenario's keys, for every fleet."""
        settings = scenario.settings
        values = {}
        for name in ("", *settings.fleets):
            fleet: Any = settings.fleet_keys(name)
            values[f"fleets.{name}.constant" if name else "choice.constant"] = fleet.constant + self.utility
            values[f"fleets.{name}.pickup" if name else "spread.pickup"] = min(fleet.pickup * self.pickup_times, 1.0)
        return values

    def apply(self, scenario: Scenario) -> Scenario:
        """The start stays as it is, though a fitted scenario works out its unseen invasions from these keys."""
        return replace(scenario.with_values(self.keys(scenario)), drawn_start=scenario.invaded_at_start)


@dataclass(frozen=True)
class Pace:
    """What happens with no fee."""

    trips: float  # in an average season
    new_invasions: Estimate  # by the end


@dataclass(frozen=True)
class Match:
    adjustment: Adjustment
    target: Pace
    before: Pace
    after: Pace
    reached: bool
    seed: int  # of the replicates that tuned it, which judge nothing
    rival: str
    # The `world_of` the scenario that the agents must adjust. It is empty if the scenario's own keys were changed.
    world: str = ""

    def __str__(self) -> str:
        opening = f"Like for like if {self.rival} is true" if self.rival else "Like for like"
        utility, pickup_times = self.adjustment
        changes = f"{utility:+.2f} on every lake's utility, and {pickup_times:.2f} times the pickup"
        invasions = count_with_margin(self.after.new_invasions)
        return (
            f"{opening}{'' if self.reached else ' was NOT reached'}: {changes}. With no fee, that takes trips a season "
            f"from {self.before.trips:,.0f} to {self.after.trips:,.0f} (target {self.target.trips:,.0f}), and new "
            f"invasions from {self.before.new_invasions.mean:,.2f} to {invasions} "
            f"(target {self.target.new_invasions.mean:,.2f})."
        )

    def to_dict(self) -> dict[str, Any]:
        paces = {name: asdict(getattr(self, name)) for name in ("target", "before", "after")}
        about = {"rival": self.rival, "for": "agents" if self.world else "scenario", "seed": self.seed}
        return about | self.adjustment._asdict() | {"reached": self.reached} | paces


def world_of(scenario: Scenario) -> str:
    """What tells a scenario from its rivals, whether or not it lists them."""
    return scenario.with_values({"rivals": {}}).fingerprint
