"""The limits that a policy must respect."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED


@dataclass(frozen=True)
class Limits:
    """Limits beyond the scenario's own. `max_fee` and `budget` replace its `[policy]` values."""

    max_fee: float | None = None
    max_lakes: int | None = None
    two_tier: bool = False
    inspect: Literal["alone", "with-fees"] | None = None
    budget: float | None = None
    self_funded: bool = False

    def __post_init__(self) -> None:
        for name in ("max_fee", "max_lakes", "budget"):
            if (value := getattr(self, name)) is not None and not value >= 0:
                raise InputError(f"{name} is {value:g}, but it must be 0 or more.")
        if self.max_lakes is not None and self.max_lakes % 1:
            raise InputError(f"max_lakes is {self.max_lakes:g}, but it must be a whole number.")
        if self.inspect not in (None, "alone", "with-fees"):
            raise InputError(f"inspect is '{self.inspect}'. Use 'alone' or 'with-fees'.")
        if self.self_funded and self.inspect != "with-fees":
            raise InputError("Inspections can be paid for by fees only if there are both. Set inspect to 'with-fees'.")
        if self.budget is not None and self.inspect is None:
            raise InputError("A budget is for inspections. Set inspect to 'alone' or 'with-fees'.")

    def caps(self, scenario: Scenario) -> Floats:
        """The highest fee at each lake. A lake can be closed only where there is no cap."""
        cap = scenario.settings.policy.max_fee if self.max_fee is None else self.max_fee
        return np.where(scenario.can_charge & (self.inspect != "alone"), CLOSED if cap is None else cap, 0.0)

    def restrict_fees(self, scenario: Scenario) -> bool:
        capped = self.inspect != "alone" and np.isfinite(self.caps(scenario)).any()
        return bool(capped or self.two_tier or self.max_lakes is not None)

    def season_budget(self, scenario: Scenario) -> float:
        """Dollars a season for inspections; infinite if fee revenue is the only limit."""
        policy = scenario.settings.policy
        if not policy.inspection_cost:
            raise InputError("Choosing inspections needs their cost. Set 'inspection_cost' under [policy], above 0.")
        budget = policy.inspection_budget if self.budget is None else self.budget
        if budget is None and not self.self_funded:
            raise InputError(
                "Choosing inspections needs a budget. Give one, or set 'inspection_budget' under [policy]."
            )
        return np.inf if budget is None else budget


def invaded_tier(scenario: Scenario) -> Flags:
    """The lakes that count as invaded where fees go by status at the start."""
    return scenario.invaded_at_start >= 0.5
